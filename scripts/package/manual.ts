/** Prints the man page, which is made from the definitions of the commands. */

import { type Argument, Command, type Option } from "commander";
import { withCardOptions } from "../../src/cli/commands/card-options.ts";
import { defineProgram } from "../../src/cli/program.ts";

const ABOUT = `\
icefs stands in for a card when you test diagnostics and firmware-update scripts. A driver sends \
AdminQ commands to a model of the firmware, and any of them can be made to fail. It shows the card \
as files in a folder, or to an unmodified command, on which it can also run Linux's own ice driver.`;

const EXIT_STATUS = `\
0 on success, 1 on failure and 2 on wrong usage. "icefs run" ends with the status of its command. \
"icefs sweep" ends with 1 if it has findings, and with 125 if no sweep could be made.`;

const ENVIRONMENT = {
  NO_COLOR: "turns colour off",
  SHELL: 'what "icefs run" starts if it is given no command',
  XDG_CACHE_HOME: "holds icefs/, with the kernels that were built (default: ~/.cache)",
};

const SEE_ALSO = `\
devlink(8), ethtool(8), fusermount3(1). The whole manual is README.md and docs/ in the package, \
which is the folder icefs in the one that "npm root -g" prints.`;

const CARD_OPTIONS = withCardOptions(new Command()).options;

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
  return CARD_OPTIONS.every((wanted) => options.some(({ flags }) => flags === wanted.flags));
}

function ownOptions(command: Command): Option[] {
  const shared = takesCards(command) ? CARD_OPTIONS.map(({ flags }) => flags) : [];
  return command.options.filter(({ flags, hidden }) => !hidden && !shared.includes(flags));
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
  ...afterword(program),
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
