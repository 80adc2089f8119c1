/** The runs without faults, which say whether there is anything to sweep. */

import { listed } from "../base/counting.ts";
import { IcefsError } from "../base/errors.ts";
import { differences, endingText } from "../report/words.ts";
import type { Standard } from "./judge.ts";
import { courseOf } from "./sent.ts";
import {
  defaultTimeoutMs,
  modeOf,
  NO_TIMEOUT_MS,
  type Result,
  type Stage,
  type TrialSettings,
} from "./trial.ts";
import type { Worker } from "./worker.ts";

/** A job's first run is its slowest, and no time-out is to blame it for that. */
const WARM_UP_MS = 5000;
const SHOWN_OUTPUT_LINES = 15;

export const WHY_RUNS_DIFFER = "it depends on chance or the time, or on files that it leaves " +
  "outside the working folder and $TMPDIR";

function refusal(text: string, stage?: Stage): IcefsError {
  const output = stage?.output?.trimEnd().split("\n").slice(-SHOWN_OUTPUT_LINES) ?? [];
  const lines = [...output, ...stage?.doubts ?? []].filter(Boolean);
  return new IcefsError("EINVAL", [lines.length > 0 ? `${text}:` : text, ...lines].join("\n  "));
}

/** Real time decides how often a driver or a script has to ask again. */
export function isExact(settings: TrialSettings): boolean {
  return modeOf(settings) === "plain" && settings.cards.timing !== "real";
}

function checkClean(result: Result): asserts result is Standard["clean"] {
  const { first, check, sent, kernelFailure } = result;
  if (!first || kernelFailure) throw refusal(`without any fault, ${kernelFailure}`);
  if (first.ending.status !== 0) {
    throw refusal(
      `the command must succeed without faults, but it ${endingText(first.ending)}`,
      first,
    );
  }
  if (sent?.length === 0) {
    throw refusal(
      "the command touches no card, or only what the driver answers without asking firmware, " +
        "so there is nothing to fail",
      first,
    );
  }
  if (check && check.ending.status !== 0) {
    throw refusal(
      `the check must succeed without faults, but it ${endingText(check.ending)}`,
      check,
    );
  }
}

/** How a further run without faults was unlike the first, if it was. */
function deviation(
  { first, sent = [], kernelFailure }: Result,
  { clean, exactly }: { clean: Standard["clean"]; exactly: boolean },
): string | undefined {
  if (!first) throw refusal(`without any fault, ${kernelFailure}`);
  if (first.ending.status !== 0) return endingText(first.ending);
  const found = differences(first.functions, {
    wanted: [clean.first.functions],
    start: first.start,
  });
  if (found.length > 0) return `ended with ${listed(found.map(({ text }) => text))}`;
  const [usual, own] = [clean.sent!, sent].map((phases) => courseOf(phases, { exactly }).join());
  return usual === own ? undefined : "sent the cards other commands";
}

/** `sideBySide` is false for a command whose runs disturb each other. */
export async function runClean(
  settings: TrialSettings,
  { workers, notice }: { workers: readonly Worker[]; notice: (text: string) => void },
): Promise<Standard & { sideBySide: boolean }> {
  const givenMs = settings.timeout === undefined ? undefined : settings.timeout * 1000;
  const [first, second = first] = workers;
  const { result: clean, notices } = await first.perform({
    timeoutMs: givenMs === undefined ? NO_TIMEOUT_MS : givenMs + WARM_UP_MS,
    boundsRerun: givenMs === undefined,
    wantsCommands: true,
  });
  notices.forEach(notice);
  checkClean(clean);
  const longestMs = Math.max(clean.first.durationMs, clean.check?.durationMs ?? 0);
  const timeoutMs = givenMs ?? defaultTimeoutMs(longestMs);

  let shortestMs = clean.first.durationMs;
  const standard = (sideBySide: boolean): Standard & { sideBySide: boolean } => {
    if (shortestMs < timeoutMs) return { clean, timeoutMs, sideBySide };
    const seconds = (shortestMs / 1000).toFixed(1);
    throw refusal(`the command takes ${seconds} s without faults; give a longer --timeout`);
  };
  const repeat = async (worker: Worker): Promise<string | undefined> => {
    const order = { timeoutMs: timeoutMs + WARM_UP_MS, wantsCommands: true, isBrief: true };
    const { result } = await worker.perform(order);
    shortestMs = Math.min(shortestMs, result.first?.durationMs ?? Infinity);
    return deviation(result, { clean, exactly: isExact(settings) });
  };
  const together = first === second ? [] : await Promise.all([first, second].map(repeat));
  if (together.length > 0 && !together.some(Boolean)) return standard(true);
  // More often where a run has differed, lest chance be taken for a disturbance.
  for (let round = 0; round < 2 + 2 * together.length; round++) {
    const how = await repeat(first);
    if (!how) continue;
    throw refusal(
      `the command's runs differ without faults: a further one ${how}; ${WHY_RUNS_DIFFER}`,
    );
  }
  if (together.length > 0) {
    notice(
      "the command's runs differ when side by side, as with a shared lock, so they take turns",
    );
  }
  return standard(false);
}
