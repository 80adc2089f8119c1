import type { Command } from "commander";
import { commaList, examples, lowerCase } from "./arguments.ts";

export function defineDecode(program: Command): void {
  program.command("decode").description("print a firmware log that an icefs card wrote")
    .argument("<file>", "the log, or - for standard input")
    .option("--json", "print each message as a line of JSON")
    .option("--module <modules>", "show only these modules, such as link,nvm", commaList)
    .option("--level <level>", "show only this level and the more severe ones", lowerCase)
    .addHelpText(
      "after",
      examples(
        "icefs decode fw.log --module link",
        "icefs decode - --json < mnt/0000:18:00.0/fwlog/data",
      ),
    )
    .action(async (file, options) => (await import("../decode.ts")).decode(file, options));
}
