import type { Command } from "commander";
import { examples } from "./arguments.ts";

export function defineInspect(program: Command): void {
  program.command("inspect").description("describe a PLDM package, a DDP package or a flash dump")
    .argument("<file>", "- for standard input")
    .option("--json", "as one JSON object")
    .addHelpText(
      "after",
      examples("icefs inspect fw.bin", "icefs inspect /lib/firmware/intel/ice/ddp/ice.pkg --json"),
    )
    .action(async (file, options) => (await import("../inspect.ts")).inspect(file, options));
}
