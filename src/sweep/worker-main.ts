/**
 * One of a sweep's jobs. It reads its settings and then orders, each a line of JSON, and answers
 * each order with a line. The end of its input ends it at any time, and so whatever it has started.
 */

import { reasonOf, UsageError } from "../base/errors.ts";
import { POLL } from "../os/libc.ts";
import { print } from "../os/output.ts";
import { linesIn } from "./lines.ts";
import { prepareTrials, type TrialRunner } from "./trial.ts";
import type { Answer } from "./worker.ts";

const MAX_NOTICES = 50;

const notices = new Set<string>();
const notice = (text: string): void => void (notices.size < MAX_NOTICES && notices.add(text));
let perform: TrialRunner | undefined;
let answer: Answer | undefined;
try {
  for await (const line of linesIn(Deno.stdin.readable)) {
    if (!perform) perform = await prepareTrials(JSON.parse(line), { showsOutput: false, notice });
    else {
      const result = await perform(
        JSON.parse(line),
        (loop) => loop.watch(0, POLL.HUP, () => Deno.exit()),
      );
      print(`${JSON.stringify({ result, notices: [...notices] } satisfies Answer)}\n`);
      notices.clear();
    }
  }
} catch (error) {
  answer = { failure: reasonOf(error), isUsage: error instanceof UsageError };
}
try {
  if (answer) print(`${JSON.stringify(answer)}\n`);
} catch {
  // The sweep has gone.
}
Deno.exit();
