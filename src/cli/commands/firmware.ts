import type { Command } from "commander";
import { examples, lowerCase, repeated, setting } from "./arguments.ts";
import { withVersionOptions } from "./card-options.ts";

export function defineFirmware(program: Command): void {
  const BUILD_EXAMPLE = examples(
    "icefs firmware build --set fw.psid.api=5.00 --set fw.bundle_id=0x80025000 -o fw.bin",
  );
  const firmware = program.command("firmware").description("make firmware for icefs cards")
    .addHelpText("after", BUILD_EXAMPLE);
  withVersionOptions(
    firmware.command("build").description("make a PLDM package that updates an icefs card"),
  )
    .option(
      "--reset <emp|pcie|power>",
      "the least reset that activates it (default: emp)",
      lowerCase,
    )
    .requiredOption("-o, --output <file>", "- for standard output")
    .addHelpText("after", BUILD_EXAMPLE)
    .action(async (options) => (await import("../firmware.ts")).build(options));
  firmware.command("ddp").description("write the built-in DDP package")
    .option(
      "--like <path>",
      "take its versions from a pasted report; may be repeated",
      repeated,
    )
    .option("--set <key=value>", "set fw.app, fw.app.name or fw.app.bundle_id", setting)
    .requiredOption("-o, --output <file>", "- for standard output; missing folders are made")
    .addHelpText(
      "after",
      examples("icefs firmware ddp --set fw.app=1.3.41.0 -o lib/intel/ice/ddp/ice.pkg"),
    )
    .action(async (options) => (await import("../firmware.ts")).ddp(options));
}
