import type { Command } from "commander";
import { examples } from "./arguments.ts";

export function defineModels(program: Command): void {
  program.command("models").description("list the devices and adapters that --model takes")
    .option("--json", "print one JSON object")
    .addHelpText("after", examples("icefs models", "icefs run --model E810-XXVDA4 -- lspci -nn"))
    .action(async (options) => (await import("../models.ts")).listModels(options));
}
