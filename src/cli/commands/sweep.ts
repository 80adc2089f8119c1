import { type Command, InvalidArgumentError } from "commander";
import { countUpTo, examples } from "./arguments.ts";
import { withCardOptions } from "./card-options.ts";
import { withModeOptions, withTrialOptions } from "./trial-options.ts";

const MAX_JOBS = 256;

function shardOf(text: string): { index: number; count: number } {
  const [index, count] = /^(\d{1,9})\/(\d{1,9})$/.exec(text.trim())?.slice(1).map(Number) ?? [0, 0];
  if (index >= 1 && index <= count) return { index, count };
  throw new InvalidArgumentError("Use I/N with I from 1 to N, such as 1/4.");
}

export function defineSweep(program: Command): void {
  const definition = program.command("sweep")
    .description("find a script's bugs by failing each of its steps in turn")
    .argument("<command...>", "the script to test; it must succeed when nothing fails");
  withModeOptions(definition);
  withTrialOptions(definition, {
    check: "a shell command that must succeed on the cards after each run",
    rerun: "also cut the power, and check that a second run after a reboot finishes the job",
    timeout:
      "a run that takes longer is a hang (default: ten times the run without faults, and at least 5)",
  })
    .option(
      "--exhaustive",
      "fail every firmware command, not only the first, a middle and the last of each kind",
    )
    .option("--pairs", "also try a second fault while the script recovers from the first")
    .option("-j, --jobs <n>", "runs at once (default: one for each core)", countUpTo(MAX_JOBS))
    .option("--shard <i/n>", "do only part I of N of the sweep, such as 1/4", shardOf)
    .option("--junit <file>", "write the results as JUnit XML")
    .option("--json", "print the results as one JSON object");
  withCardOptions(definition)
    .passThroughOptions()
    .addHelpText(
      "after",
      examples(
        "icefs sweep -- ./update.sh fw.bin",
        "icefs sweep --cards 2 --rerun --report sweep.html -- ./update.sh fw.bin",
        "icefs sweep --kernel --shard 1/4 --junit sweep.xml -- ./update.sh fw.bin",
      ),
    )
    .action(async (command, options) => {
      Deno.exitCode = await (await import("../sweep.ts")).sweepCommand(command, options);
    });
}
