import type { Command } from "commander";
import { examples } from "./arguments.ts";
import { withCardOptions } from "./card-options.ts";

export function defineMount(program: Command): void {
  const definition = program.command("mount").description("show the cards as files in a folder")
    .argument("<dir>", "an empty or a new folder")
    .option("--background", "return once it is mounted, and serve in the background")
    .option("--allow-other", "let other users read the files, as far as their modes allow");
  withCardOptions(definition)
    .addHelpText(
      "after",
      examples("icefs mount mnt --background", "icefs mount mnt --like customer.txt --state flash"),
    )
    .action(async (folder, options) => await (await import("../mount.ts")).mount(folder, options));
}
