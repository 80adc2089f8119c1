/** What a trial shows about the command, beside the run without faults. */

import { listed } from "../base/counting.ts";
import type { Finding, FunctionState, RunRecord } from "../report/format.ts";
import { type Difference, differences, endingText } from "../report/words.ts";
import type { Point } from "./points.ts";
import { ENDLESS_ATTEMPTS, recordOf, type Result, type Stage } from "./trial.ts";

export interface Symptom extends Pick<Finding, "kind" | "status" | "summary"> {
  /** The same for symptoms that one change of the script is likely to cure. */
  readonly cause: string;
  readonly run: RunRecord;
}

export interface Standard {
  readonly clean: Result & { readonly first: Stage };
  readonly timeoutMs: number;
}

function withText(found: readonly Difference[]): string {
  return found.length > 0 ? ` with ${listed(found.map(({ text }) => text))}` : "";
}

function kindsOf(found: readonly Difference[]): string {
  return [...new Set(found.map(({ kind }) => kind))].sort().join();
}

/** What a command that hangs was asking for in the second half of its time. */
function loopOf({ timeline }: RunRecord): string[] {
  const startUs = timeline.find(({ kind }) => kind === "run")!.time_us;
  const halfUs = (startUs + timeline.at(-1)!.time_us) / 2;
  const requests = timeline.filter(({ kind, time_us }) => kind === "request" && time_us > halfUs);
  return [...new Set(requests.map(({ text }) => text.replace(/^(ethtool( -\S+)?) .*/, "$1")))]
    .sort();
}

/**
 * A reboot starts firmware that the clean run left pending, so the clean run's own reboot and its
 * second run give ends that are as good as its first.
 */
function isRecovery(rerun: Stage, { clean }: Standard): { is: boolean; found: Difference[] } {
  const { first, rebooted, rerun: again } = clean;
  const wanted = [first.functions, rebooted, again?.ending.status === 0 && again.functions]
    .filter((end): end is readonly FunctionState[] => !!end);
  const found = differences(rerun.functions, { wanted, start: first.start });
  const { how, status } = rerun.ending;
  // Some scripts have a status of their own for "nothing to do".
  const hasEnded = how === "exit" && (status === 0 || status === again?.ending.status);
  return { is: hasEnded && found.length === 0, found };
}

export function symptomsOf(point: Point, result: Result, standard: Standard): Symptom[] {
  const { first, check, rerun, faults } = result;
  const { clean, timeoutMs } = standard;
  const symptoms: Symptom[] = [];
  const add = (kind: Symptom["kind"], stage: Stage, [cause, text]: [unknown, string]): number =>
    symptoms.push({
      kind,
      status: stage.ending.status,
      summary: point.words + text,
      cause: `${kind} ${cause}`,
      run: recordOf(result, stage),
    });
  const unlikeClean = ({ functions }: Stage): Difference[] =>
    differences(functions, { wanted: [clean.first.functions], start: clean.first.start });
  if (!first) return symptoms;

  if (first.ending.how === "timeout" && (!point.isLasting || faults >= ENDLESS_ATTEMPTS)) {
    const loop = loopOf(recordOf(result, first));
    const end = point.isLasting
      ? `was still trying after ${ENDLESS_ATTEMPTS} attempts`
      : `did not end within ${timeoutMs / 1000} s` +
        (loop.length > 0 ? `: it kept calling ${listed(loop)}` : "");
    add("hang", first, [loop, `, and the script ${end}`]);
  }
  // A lasting fault is many faults, and what else those lead to is for --pairs to find.
  if (point.isLasting) return symptoms;

  const found = unlikeClean(first);
  if (first.ending.status === 0 && found.length > 0) {
    const text = `, and the script exited 0${withText(found)}`;
    add("false-success", first, [[point.step, kindsOf(found)], text]);
  }
  if (check && check.ending.status !== 0) {
    const before = first.ending.how === "power-loss" && rerun ? rerun : first;
    const found = unlikeClean(before);
    const script = before === first ? ", the script" : "; run again after a reboot, the script";
    add("check-failed", check, [
      [check.ending.status, before.ending.status === 0, kindsOf(found)],
      `${script} ${endingText(before.ending)}${withText(found)}, and the check ${
        endingText(check.ending)
      }`,
    ]);
  }
  const recovery = rerun && isRecovery(rerun, standard);
  if (rerun && recovery?.is === false) {
    add("no-recovery", rerun, [
      rerun.ending.status,
      `; run again after a reboot, the script ${endingText(rerun.ending)}${
        withText(recovery.found)
      }`,
    ]);
  }
  return symptoms;
}
