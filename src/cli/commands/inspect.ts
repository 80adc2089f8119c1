import type { Command } from "commander";
import { examples } from "./arguments.ts";

export function defineInspect(program: Command): void {
  program.command("inspect").description(
    "describe a file that icefs reads or writes",
  )
    .argument(
      "<file>",
      "what --like takes, a PLDM or DDP package, a flash dump, a --state folder or a --report file; - for standard input",
    )
    .option("--json", "print one JSON object")
    .addHelpText(
      "after",
      examples(
        "icefs inspect customer.txt",
        "icefs inspect fw.bin",
        "icefs inspect run.html",
        "icefs inspect /lib/firmware/intel/ice/ddp/ice.pkg --json",
      ),
    )
    .action(async (file, options) => (await import("../inspect.ts")).inspect(file, options));
}
