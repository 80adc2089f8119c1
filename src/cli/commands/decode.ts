import type { Command } from "commander";
import { commaList, examples, lowerCase } from "./arguments.ts";

export function defineDecode(program: Command): void {
  program.command("decode").description("print a firmware log that an icefs card wrote")
    .argument("<file>", "- for standard input")
    .option("--json", "one JSON object a line")
    .option("--module <modules>", "only these modules, with commas between them", commaList)
    .option("--level <level>", "only this level and the more severe ones", lowerCase)
    .addHelpText(
      "after",
      examples(
        "icefs decode fw.log --module link",
        "icefs decode - --json < mnt/0000:18:00.0/fwlog/data",
      ),
    )
    .action(async (file, options) => (await import("../decode.ts")).decode(file, options));
}
