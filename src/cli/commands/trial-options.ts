/** The options that `run` and `sweep` share. */

import { type Command, InvalidArgumentError } from "commander";

const MAX_SECONDS = 86_400;

function seconds(text: string): number {
  const value = Number(/^(\d*\.?\d+)s?$/.exec(text)?.[1]);
  if (value > 0 && value <= MAX_SECONDS) return value;
  throw new InvalidArgumentError(`Use a number of seconds up to ${MAX_SECONDS}, such as 30.`);
}

export function withModeOptions(command: Command): Command {
  return command
    .option("-q, --quiet", "leave out icefs's own notices, but not its errors")
    .option("--kernel", "run Linux's own ice driver on the cards, in User-Mode Linux")
    .option(
      "--kernel-dir <dir>",
      'like --kernel, with the kernel that "icefs kernel build" put in this folder or built from it',
    )
    .option("--report <file>", "write a timeline: a web page if the name ends in .html, else JSON");
}

/** Each command says in its own words what follows from these. */
export function withTrialOptions(
  command: Command,
  help: Record<"check" | "rerun" | "timeout", string>,
): Command {
  return command
    .option("--check <command>", help.check)
    .option("--rerun", help.rerun)
    .option("--timeout <seconds>", help.timeout, seconds);
}
