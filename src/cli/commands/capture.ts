import type { Command } from "commander";
import { commaList, examples } from "./arguments.ts";

export function defineCapture(program: Command): void {
  program.command("capture").description(
    "save a firmware log and report any gap in it, from a real card too",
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
      await (await import("../capture.ts")).capture(folder, command, options)
    );
}
