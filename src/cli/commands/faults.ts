import type { Command } from "commander";
import { examples } from "./arguments.ts";

export function defineFaults(program: Command): void {
  program.command("faults").description(
    "list the firmware commands that --fail can name",
  )
    .argument("[words...]", "list only the commands whose description has all these words")
    .option("--json", "print a JSON array")
    .addHelpText("after", examples("icefs faults flash", "icefs faults 0x0702 --json"))
    .action(async (words, options) => (await import("../faults.ts")).listFaults(words, options));
}
