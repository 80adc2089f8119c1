/** `icefs run --throw-away`: one trial, as a sweep makes it, with its output shown. */

import { IcefsError, UsageError } from "../base/errors.ts";
import { neverFired } from "../machine/given-faults.ts";
import { tellFailure, warn } from "../os/output.ts";
import { writeReport } from "../report/file.ts";
import { FAILURE } from "../run/account.ts";
import { withoutLastWords } from "../run/kernel/console.ts";
import { Notices } from "../run/notices.ts";
import { OWN_FAILURE } from "../run/options.ts";
import { modeOf, NO_TIMEOUT_MS, prepareTrials, recordOf, type TrialSettings } from "./trial.ts";

/** Returns the status of a check that has failed, or else of the command's last run. */
export async function replay(settings: TrialSettings): Promise<number> {
  const { command, timeout, strict, report } = settings;
  if (command.length === 0) throw new UsageError("a throw-away run has no input: give a command");
  const started = new Date().toISOString();
  const { say } = new Notices(settings);
  const perform = await prepareTrials(settings, { showsOutput: true, notice: say });
  const result = await perform({
    timeoutMs: timeout === undefined ? NO_TIMEOUT_MS : timeout * 1000,
  });

  const { first, rerun, check, kernelFailure, unfired } = result;
  const stages = [first, check, rerun].filter((stage) => stage !== undefined)
    .sort((a, b) => a.eventCount - b.eventCount);
  for (const { verdict } of stages) say(verdict[0].toLowerCase() + verdict.slice(1));
  const last = check?.ending.status ? check : rerun ?? first;
  const doubts = stages.at(-1)?.doubts ?? [];
  if (strict) doubts.forEach((doubt) => warn(`--strict: ${doubt}`));
  else neverFired(unfired).forEach(say);
  const failure = kernelFailure && tellFailure(new IcefsError("EIO", kernelFailure));

  if (report !== undefined) {
    const run = failure || !last
      ? {
        verdict: withoutLastWords(failure ?? ""),
        ending: FAILURE,
        doubts,
        start: [],
        functions: [],
      }
      : recordOf(result, last);
    const { timeline } = result;
    writeReport(report, {
      mode: modeOf(settings),
      command,
      started,
      type: "run",
      ...run,
      timeline,
    });
  }
  return failure || !last || (strict && doubts.length > 0) ? OWN_FAILURE : last.ending.status;
}
