/** The command line. Each command's code is loaded only when it runs. */

import { Command, CommanderError, InvalidArgumentError } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { failureStatus, print, warn } from "./output.ts";

function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Use a whole number.");
  return Number(text);
}

function lowerCase(text: string): string {
  return text.toLowerCase();
}

function setting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Use KEY=VALUE, such as fw.psid.api=4.20.");
  return { ...earlier, [text.slice(0, at).trim()]: text.slice(at + 1) };
}

function commaList(text: string, earlier?: string): string {
  return lowerCase(earlier === undefined ? text : `${earlier},${text}`);
}

function oneReport(path: string, earlier?: string): string {
  if (earlier !== undefined) throw new InvalidArgumentError("Put the reports into one file.");
  return path;
}

function withVersionOptions(command: Command): Command {
  return command
    .option("--model <model>", "e810 (default), e822, e825c or e830", lowerCase)
    .option(
      "--like <file>",
      'take versions from a pasted "devlink dev info" or "ethtool -i"',
      oneReport,
    )
    .option("--set <key=value>", "set one of devlink's keys; may be repeated", setting);
}

function withCardOptions(command: Command): Command {
  command
    .option("--cards <n>", "number of cards, up to 1024 (default: 1)", wholeNumber)
    .option("--ports <n>", "ports on each card, up to 8 (default: 2)", wholeNumber);
  return withVersionOptions(command)
    .option("--flash-image <file>", "boot from a dump of nvm/flash")
    .option("--state <dir>", "keep the flash in this folder")
    .option("--firmware-path <dir>", "stands for /lib/firmware (default: a built-in DDP package)")
    .option(
      "--log-rate <n|off>",
      "background log messages a second (default: 200)",
      (text) => lowerCase(text) === "off" ? "off" : wholeNumber(text),
    )
    .option("--seed <n>", "decides the background log messages (default: 0)", wholeNumber)
    .option("--timing <instant|real>", "with real, erases and resets take a card's time", lowerCase)
    .option("--no-fwlog", "firmware that cannot log");
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

const program = new Command("icefs")
  .description("An Intel E810 network card in software, for testing scripts.")
  .version(manifest.version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({
    writeOut: print,
    outputError: (text) => warn(text.trim().replace(/^error: /, "").replace(/\s*\n\s*/g, " ")),
  })
  .addHelpText(
    "after",
    examples("icefs run -- devlink dev info", "icefs mount mnt --background", "icefs help mount"),
  );

withCardOptions(
  program.command("mount").description("mount cards on a folder").argument(
    "<dir>",
    "an empty or a new folder",
  ),
)
  .option("--background", "return once the mount answers")
  .option("--allow-other", "let other users read what its mode allows")
  .addHelpText(
    "after",
    examples("icefs mount mnt --background", "icefs mount mnt --like customer.txt --state flash"),
  )
  .action(async (folder, options) => await (await import("./mount.ts")).mount(folder, options));

withCardOptions(
  program.command("run").description("run a command, or a shell, that sees the cards as real ones")
    .argument("[command...]", "default: $SHELL"),
)
  .passThroughOptions()
  .addHelpText(
    "after",
    examples("icefs run -- ./collect.sh", "icefs run --model e830 -- ethtool -i ens1f0"),
  )
  .action(async (command, options) =>
    (await import("../sandbox/enter.ts")).enterSandbox(command, options)
  );

program.command("capture").description(
  "save a firmware log without losing any of it, from a real card too",
)
  .argument("<pf-dir>", "the folder that holds fwlog/, or a PCI address")
  .argument("[command...]", "after --: capture until this has ended")
  .requiredOption("-o, --output <file>", "where the log goes; FILE.json describes it")
  .option(
    "--level <levels>",
    "such as all=normal,link=verbose (default: as they are set, or all=normal)",
    commaList,
  )
  .option("--duration <seconds>", "end after this long (default: at Ctrl-C)")
  .option("--force", "overwrite the files")
  .addHelpText(
    "after",
    examples(
      "icefs capture 0000:18:00.0 -o fw.log --level link=verbose --duration 10",
      "icefs capture mnt/0000:18:00.0 -o fw.log -- ./test.sh",
    ),
  )
  .action(async (folder, command, options) =>
    await (await import("./capture.ts")).capture(folder, command, options)
  );

program.command("decode").description("print a firmware log that an icefs card wrote")
  .argument("<file>", "- for standard input")
  .option("--json", "one JSON object a line")
  .option("--module <name>", "only these modules, with commas between them", commaList)
  .option("--level <level>", "only this level and the more severe ones", lowerCase)
  .addHelpText(
    "after",
    examples(
      "icefs decode fw.log --module link",
      "icefs decode - --json < mnt/0000:18:00.0/fwlog/data",
    ),
  )
  .action(async (file, options) => (await import("./decode.ts")).decode(file, options));

const BUILD_EXAMPLE = examples(
  "icefs firmware build --set fw.psid.api=5.00 --set fw.bundle_id=0x80025000 -o fw.bin",
);
const firmware = program.command("firmware").description("make firmware for icefs cards")
  .addHelpText("after", BUILD_EXAMPLE);
withVersionOptions(
  firmware.command("build").description("make a PLDM package that updates an icefs card"),
)
  .option("--reset <emp|pcie|power>", "the least reset that activates it (default: emp)", lowerCase)
  .requiredOption("-o, --output <file>", "- for standard output")
  .addHelpText("after", BUILD_EXAMPLE)
  .action(async (options) => (await import("./firmware.ts")).build(options));

program.command("inspect").description("describe a PLDM package, a DDP package or a flash dump")
  .argument("<file>", "- for standard input")
  .option("--json", "as one JSON object")
  .addHelpText(
    "after",
    examples("icefs inspect fw.bin", "icefs inspect /lib/firmware/intel/ice/ddp/ice.pkg --json"),
  )
  .action(async (file, options) => (await import("./inspect.ts")).inspect(file, options));

try {
  await program.parseAsync(Deno.args, { from: "user" });
} catch (error) {
  Deno.exitCode = error instanceof CommanderError ? error.exitCode && 2 : failureStatus(error);
}
Deno.exit();
