import type { Command } from "commander";
import { examples } from "./arguments.ts";
import { withCardOptions } from "./card-options.ts";

export function defineRun(program: Command): void {
  withCardOptions(
    program.command("run").description(
      "run a command, or a shell, that sees the cards as real ones",
    )
      .argument("[command...]", "default: $SHELL"),
  )
    .option("-q, --quiet", "leave out icefs's own notices, but not its errors")
    .passThroughOptions()
    .addHelpText(
      "after",
      examples("icefs run -- ./collect.sh", "icefs run --model e830 -- ethtool -i ens1f0"),
    )
    .action(async (command, { quiet, ...cards }) =>
      (await import("../../run/namespace/enter.ts")).enterSandbox(command, { cards, quiet })
    );
}
