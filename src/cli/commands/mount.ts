import type { Command } from "commander";
import { examples } from "./arguments.ts";
import { withCardOptions } from "./card-options.ts";

export function defineMount(program: Command): void {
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
    .action(async (folder, options) => await (await import("../mount.ts")).mount(folder, options));
}
