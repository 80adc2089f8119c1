/** Prints the man page, which is made from the definitions of the commands. */

import { type Argument, Command, type Option } from "commander";
import { withCardOptions } from "../../src/cli/commands/card-options.ts";
import { defineProgram } from "../../src/cli/program.ts";

const ABOUT = `\
icefs stands in for a card when you test diagnostics and firmware-update scripts. "icefs run" runs an \
unmodified script, which sees the card through /sys, devlink, ethtool, lspci and dmesg. "icefs mount" \
shows the card as files in a folder. In both, a driver sends AdminQ commands to a model of the \
firmware, and any of those commands can be made to fail. The driver is icefs's own, or with --kernel \
the ice driver of Linux 6.12.`;

/** A first command line for each job. */
const JOBS = {
  "Take a firmware log": [
    "icefs run -- icefs capture 0000:18:00.0 -o fw.log --duration 1",
    "icefs decode fw.log",
  ],
  "Rehearse an update, and then fail each of its steps in turn": [
    "icefs firmware build --set fw.psid.api=5.00 -o fw.bin",
    "icefs run -- ./update.sh fw.bin",
    "icefs sweep -- ./update.sh fw.bin",
  ],
  "Reproduce a customer's card from their mail": [
    "icefs inspect mail.txt",
    "icefs run --like mail.txt -- devlink dev info",
  ],
};

const EXIT_STATUS = `\
0 on success, 1 on failure and 2 on wrong usage. "icefs run" and "icefs capture" exit with the status \
of their command. "icefs sweep" exits with 1 if it has findings, and with 125 if it could not sweep.`;

const ENVIRONMENT = {
  ICEFS_CARDS: "set for the command of a run: the folder that has ADDRESS/sim and ADDRESS/adminq",
  ICEFS_STATUS: "set for the command of --check: the script's exit status",
  NO_COLOR: "turns colour off",
  SHELL: 'what "icefs run" starts if it is given no command',
  XDG_CACHE_HOME: "built kernels are kept in icefs/ below this folder (default: ~/.cache)",
};

const SEE_ALSO = `\
devlink(8), ethtool(8), fusermount3(1). The whole manual is README.md and docs/ in the package's \
folder, which after a global install is $(npm root -g)/icefs.`;

const CARD_OPTIONS = withCardOptions(new Command()).options;
const CARD_GROUP = CARD_OPTIONS[0].helpGroupHeading;

/** Roff would print these characters as typography, which no shell takes, or obey them. */
function escape(text: string): string {
  const names: Record<string, string> = { "\\": "\\e", "-": "\\-", "'": "\\(aq", "~": "\\(ti" };
  return text.replace(/[\\'~-]/g, (character) => names[character]).replace(/^\./gm, "\\&.");
}

/** Words to type are bold, and those that stand for something else are in italics. */
function term(text: string): string {
  const placeholder = /<(.*?)>|(?<=\[)([a-z .]+)(?=\])/g;
  return `\\fB${escape(text).replace(placeholder, "\\fI$1$2\\fB")}\\fR`.replaceAll(
    "\\fB\\fR",
    "\\fR",
  );
}

function entry(name: string, meaning: string): string[] {
  return [".TP", term(name), escape(meaning)];
}

function sentence(text: string): string {
  return escape(`${text[0].toUpperCase()}${text.slice(1).replace(/\.?$/, ".")}`);
}

function leaves(command: Command): Command[] {
  const shown = command.createHelp().visibleCommands(command);
  const own = command.commands.filter((one) => shown.includes(one));
  return own.length === 0 ? [command] : own.flatMap(leaves);
}

function fullName(command: Command): string {
  return command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();
}

function takesCards({ options }: Command): boolean {
  return options.some(({ helpGroupHeading }) => helpGroupHeading === CARD_GROUP);
}

function ownOptions({ options }: Command): Option[] {
  return options.filter(({ hidden, helpGroupHeading }) =>
    !hidden && helpGroupHeading !== CARD_GROUP
  );
}

function argumentName(argument: Argument): string {
  const name = argument.name() + (argument.variadic ? "..." : "");
  return argument.required ? `<${name}>` : `[${name}]`;
}

function synopsis(command: Command): string {
  const options = ownOptions(command);
  return term([
    fullName(command),
    ...takesCards(command) ? ["[card options]"] : [],
    ...options.some(({ mandatory }) => !mandatory) ? ["[options]"] : [],
    ...options.filter(({ mandatory }) => mandatory).map(({ flags }) => flags.replace(/, \S+/, "")),
    ...command.registeredArguments.flatMap((argument) =>
      argument.name() === "command" ? ["--", argumentName(argument)] : [argumentName(argument)]
    ),
  ].join(" "));
}

function optionEntries(options: readonly Option[]): string[] {
  const help = new Command().createHelp();
  return options.flatMap((option) => entry(option.flags, help.optionDescription(option)));
}

/** What `--help` prints after the options, such as examples. */
function afterword(command: Command): string[] {
  let help = "";
  command.configureOutput({ writeOut: (text) => help += text }).outputHelp();
  const text = help.replace(command.helpInformation(), "").trim();
  return text ? [".PP", ".nf", escape(text), ".fi"] : [];
}

function section(command: Command): string[] {
  const help = command.createHelp();
  return [
    `.SS "${fullName(command)}"`,
    sentence(command.description()),
    ...takesCards(command) ? ["It takes the \\fBCARD OPTIONS\\fR."] : [],
    ...command.registeredArguments.flatMap((argument) =>
      entry(`<${argument.name()}>`, help.argumentDescription(argument))
    ),
    ...optionEntries(ownOptions(command)),
    ...afterword(command),
  ];
}

const program = defineProgram();
const commands = leaves(program);
console.log([
  '.\\" Made from src/cli/commands/ by "npm run manual". Do not edit.',
  '.TH ICEFS 1 "" icefs "User Commands"',
  ".nh",
  ".ad l",
  ".SH NAME",
  `icefs \\- ${escape(program.description().replace(/^A/, "a").replace(/\.$/, ""))}`,
  ".SH SYNOPSIS",
  ".nf",
  ...commands.map(synopsis),
  ".fi",
  ".SH DESCRIPTION",
  escape(ABOUT),
  ...Object.entries(JOBS).flatMap((
    [job, lines],
  ) => [".PP", `${escape(job)}:`, ".RS 2", ".nf", ...lines.map(escape), ".fi", ".RE"]),
  ".SH OPTIONS",
  ...optionEntries(program.createHelp().visibleOptions(program)),
  ".SH COMMANDS",
  ...commands.flatMap(section),
  '.SH "CARD OPTIONS"',
  ...optionEntries(CARD_OPTIONS),
  '.SH "EXIT STATUS"',
  escape(EXIT_STATUS),
  ".SH ENVIRONMENT",
  ...Object.entries(ENVIRONMENT).flatMap(([name, meaning]) => entry(name, meaning)),
  '.SH "SEE ALSO"',
  escape(SEE_ALSO),
].join("\n"));
