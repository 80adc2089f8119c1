import type { Command } from "commander";
import { examples, lowerCase, repeated, setting } from "./arguments.ts";

export function defineFirmware(program: Command): void {
  const BUILD_EXAMPLE = examples(
    "icefs firmware build --set fw.psid.api=5.00 --set fw.bundle_id=0x80025000 -o fw.bin",
  );
  const firmware = program.command("firmware").description(
    "make an update or a DDP package for icefs cards",
  )
    .addHelpText("after", BUILD_EXAMPLE);
  firmware.command("build").description("make a PLDM package that updates an icefs card")
    .option("--model <model>", "the family, PCI id or adapter that it is for (default: e810)")
    .option(
      "--like <path>",
      "take the model and versions from a customer's mail, log or sosreport; may be repeated",
      repeated,
    )
    .option(
      "--set <key=value>",
      "set a version such as fw.psid.api, or the subsystem that it is for; may be repeated",
      setting,
    )
    .option(
      "--reset <emp|pcie|power>",
      "the reset that starts this firmware; devlink can do only emp (default: emp)",
      lowerCase,
    )
    .requiredOption("-o, --output <file>", "where to write it, or - for standard output")
    .addHelpText("after", BUILD_EXAMPLE)
    .action(async (options) => (await import("../firmware.ts")).build(options));
  firmware.command("ddp").description("make a DDP package, such as the driver loads from ice.pkg")
    .option(
      "--like <path>",
      "take the versions from a customer's mail, log or sosreport; may be repeated",
      repeated,
    )
    .option("--set <ddp-key=value>", "set fw.app, fw.app.name or fw.app.bundle_id", setting)
    .requiredOption(
      "-o, --output <file>",
      "where to write it, making missing folders, or - for standard output",
    )
    .addHelpText(
      "after",
      examples("icefs firmware ddp --set fw.app=1.3.41.0 -o lib/intel/ice/ddp/ice.pkg"),
    )
    .action(async (options) => (await import("../firmware.ts")).ddp(options));
}
