import type { Command } from "commander";
import { examples } from "./arguments.ts";

export function defineFaults(program: Command): void {
  program.command("faults").description(
    "list the commands that can be made to fail, in plain words",
  )
    .argument("[words...]", "only those whose entry has all of these")
    .option("--json", "as a JSON array")
    .addHelpText("after", examples("icefs faults flash", "icefs faults 0x0702 --json"))
    .action(async (words, options) => (await import("../faults.ts")).listFaults(words, options));
}
