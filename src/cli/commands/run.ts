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
    .option("--kernel", "run Linux's own ice driver on the cards, in User-Mode Linux")
    .option(
      "--kernel-dir <dir>",
      'do so with the kernel that "icefs kernel build" made there, or from there',
    )
    .passThroughOptions()
    .addHelpText(
      "after",
      examples(
        "icefs run -- ./collect.sh",
        "icefs run --model e830 -- ethtool -i ens1f0",
        "icefs run --kernel -- ethtool -S ens1f0",
      ),
    )
    .action(async (command, { quiet, kernel, kernelDir, ...cards }) => {
      if (kernel || kernelDir !== undefined) {
        const { runInKernel } = await import("../../run/kernel/run.ts");
        return runInKernel(command, { cards, quiet, kernelDir });
      }
      return (await import("../../run/namespace/enter.ts")).enterSandbox(command, { cards, quiet });
    });
}
