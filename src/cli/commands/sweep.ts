import { type Command, InvalidArgumentError } from "commander";
import { examples, wholeNumber } from "./arguments.ts";
import { withCardOptions } from "./card-options.ts";
import { withModeOptions, withTrialOptions } from "./trial-options.ts";

const MAX_JOBS = 256;

function jobCount(text: string): number {
  const count = wholeNumber(text);
  if (count >= 1 && count <= MAX_JOBS) return count;
  throw new InvalidArgumentError(`Use 1 to ${MAX_JOBS}.`);
}

function shardOf(text: string): { index: number; count: number } {
  const [index, count] = /^(\d{1,9})\/(\d{1,9})$/.exec(text.trim())?.slice(1).map(Number) ?? [0, 0];
  if (index >= 1 && index <= count) return { index, count };
  throw new InvalidArgumentError("Use I/N with I from 1 to N, such as 1/4.");
}

export function defineSweep(program: Command): void {
  const definition = program.command("sweep")
    .description("find the bugs in a script, by failing each step that it takes in turn")
    .argument("<command...>", "must succeed when nothing fails");
  withModeOptions(withCardOptions(definition));
  withTrialOptions(definition, {
    check: "a shell command that must succeed on the cards after each run",
    rerun: "cut the power too, and see whether a second run after a reboot recovers",
    timeout: "what counts as a hang (default: ten times the clean run, and at least 5)",
  })
    .option("--exhaustive", "fail every command, and not only the first, a middle and the last")
    .option("--pairs", "also try a second fault in the recovery from the first")
    .option("-j, --jobs <n>", "runs side by side (default: the cores)", jobCount)
    .option("--shard <i/n>", "take only this share of the points", shardOf)
    .option("--junit <file>", "write the results as JUnit XML")
    .option("--json", "print them as one JSON object")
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
