/** `icefs run`: picks the mode. */

import { failureStatus } from "../os/output.ts";
import { enterSandbox, isInUserNamespace } from "../run/namespace/enter.ts";
import { dismissServer } from "../run/namespace/meeting.ts";
import { OWN_FAILURE, type RunOptions } from "../run/options.ts";
import type { TrialSettings } from "../sweep/trial.ts";

type Given = RunOptions["cards"] & Omit<RunOptions & TrialSettings, "cards" | "command"> & {
  readonly throwAway?: boolean;
};

async function runInMode(command: string[], given: Given): Promise<void> {
  const { quiet, strict, report, kernel, kernelDir, throwAway, check, rerun, timeout, ...cards } =
    given;
  const options = { cards, quiet, strict, report };
  if (report !== undefined) (await import("../report/file.ts")).checkWritable(report);
  const replays = throwAway || rerun || check !== undefined || timeout !== undefined;
  if (!replays && !kernel && kernelDir === undefined) return await enterSandbox(command, options);

  if (isInUserNamespace()) throw new Error("bin/icefs has taken this for a plain run");
  if (replays) {
    const { replay } = await import("../sweep/replay.ts");
    Deno.exitCode = await replay({ ...options, command, kernel, kernelDir, check, rerun, timeout });
  } else {
    await (await import("../run/kernel/run.ts")).runInKernel(command, { ...options, kernelDir });
  }
}

export async function run(command: string[], given: Given): Promise<void> {
  try {
    await runInMode(command, given);
  } catch (error) {
    dismissServer();
    const status = failureStatus(error);
    Deno.exitCode = given.strict ? OWN_FAILURE : status;
  }
}
