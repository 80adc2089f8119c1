import type { Command } from "commander";
import { commaList, examples } from "./arguments.ts";

export function defineCapture(program: Command): void {
  program.command("capture").description(
    "save a card's firmware log, and report any gap in it",
  )
    .argument("<pf-dir>", "function 0's PCI address, or its folder in debugfs or a mount")
    .argument("[command...]", "run this, and capture until it ends")
    .requiredOption("-o, --output <file>", "write the log here, and its description to FILE.json")
    .option(
      "--level <levels>",
      "what to log, such as all=normal,link=verbose (default: the card's levels, or all=normal if none is set)",
      commaList,
    )
    .option("--duration <seconds>", "stop after this long (default: at Ctrl-C)")
    .option("--force", "overwrite files that exist")
    .addHelpText(
      "after",
      examples(
        "icefs capture 0000:18:00.0 -o fw.log --level link=verbose --duration 10",
        "icefs capture mnt/0000:18:00.0 -o fw.log -- ./test.sh",
        "icefs run -- icefs capture 0000:18:00.0 -o fw.log --duration 1",
      ),
    )
    .action(async (folder, command, options) =>
      await (await import("../capture.ts")).capture(folder, command, options)
    );
}
