/** One run on fresh cards: the command, and perhaps the check, a reboot and the command again. */

import { concat, NO_BYTES } from "../base/bytes.ts";
import { codeOf, IcefsError } from "../base/errors.ts";
import { Scheduler } from "../base/scheduler.ts";
import { type Task, waitFor } from "../base/task.ts";
import type { Card } from "../card/card.ts";
import { FirmwareFiles } from "../machine/firmware-files.ts";
import { checkOptions } from "../machine/options.ts";
import { sharedPlans } from "../machine/shared-plans.ts";
import { Slots } from "../machine/slots.ts";
import { liveSurroundings, uptimeUs } from "../machine/surroundings.ts";
import { EventLoop } from "../os/event-loop.ts";
import type { Ending, FunctionState, RunRecord, TimelineEvent } from "../report/format.ts";
import { Recorder } from "../report/recorder.ts";
import { differences } from "../report/words.ts";
import { Account, endingOf, POWER_LOSS } from "../run/account.ts";
import { Notices } from "../run/notices.ts";
import type { RunOptions } from "../run/options.ts";
import type { Bench, Programs, Rig } from "./rig.ts";
import { SentCommands, type SentPhase } from "./sent.ts";

/** A script that has met a lasting fault so often is taken never to give up. */
export const ENDLESS_ATTEMPTS = 20;
/** A day. */
export const NO_TIMEOUT_MS = 86_400_000;
const MIN_TIMEOUT_SECONDS = 5;
const TIMES_THE_CLEAN_RUN = 10;
const TIMED_OUT: Ending = { how: "timeout", status: 124 };
const KEPT_OUTPUT_BYTES = 2000;
const MAX_DYING_US = 15_000_000;

export interface TrialSettings extends RunOptions, Programs {
  readonly kernel?: boolean;
  readonly kernelDir?: string;
  readonly rerun?: boolean;
  /** In seconds. */
  readonly timeout?: number;
}

export interface Order {
  /** As `--fail` takes it. */
  readonly fail?: string;
  readonly timeoutMs: number;
  /** A second run gets only the default time-out, which follows from the first. */
  readonly boundsRerun?: boolean;
  /** The time-out starts anew for as long as the command goes on meeting the fault. */
  readonly isLasting?: boolean;
  /** Neither the check nor a second run follows. */
  readonly isBrief?: boolean;
  /** A command that succeeds with this end is not run again. */
  readonly cleanEnd?: readonly FunctionState[];
  readonly wantsCommands?: boolean;
}

export interface Stage extends Omit<RunRecord, "timeline"> {
  readonly durationMs: number;
  /** How much of the timeline had come by its end. */
  readonly eventCount: number;
}

export interface Result {
  first?: Stage;
  check?: Stage;
  rebooted?: readonly FunctionState[];
  rerun?: Stage;
  /** These three are of the first run. */
  faults: number;
  unfired: readonly string[];
  sent?: readonly SentPhase[];
  timeline: readonly TimelineEvent[];
  /** What it asked for that is not modelled. */
  lacks: readonly string[];
  /** Why the guest did not last, and on further lines its last words. */
  kernelFailure?: string;
}

export function modeOf({ kernel, kernelDir }: TrialSettings): "plain" | "kernel" {
  return kernel || kernelDir !== undefined ? "kernel" : "plain";
}

export function defaultTimeoutMs(cleanRunMs: number): number {
  return 1000 * Math.max(MIN_TIMEOUT_SECONDS, Math.ceil(TIMES_THE_CLEAN_RUN * cleanRunMs / 1000));
}

export function recordOf({ timeline }: Result, stage: Stage): RunRecord {
  const { durationMs: _, eventCount, ...record } = stage;
  return { ...record, timeline: timeline.slice(0, eventCount) };
}

class Trial {
  readonly result: Result = { faults: 0, unfired: [], timeline: [], lacks: [] };
  readonly recorder: Recorder;
  readonly account: Account;
  readonly scheduler: Scheduler;
  readonly loop: EventLoop;
  readonly #settings: TrialSettings;
  readonly #order: Order;
  #timeoutMs: number;
  #output = NO_BYTES;

  constructor(settings: TrialSettings, { order, notices }: { order: Order; notices: Notices }) {
    const live = liveSurroundings(uptimeUs());
    this.#settings = settings;
    this.#order = order;
    this.#timeoutMs = order.timeoutMs;
    this.recorder = new Recorder(live.clock, modeOf(settings));
    this.account = new Account(live, { notices, recorder: this.recorder });
    const { clock, onBug } = this.account.surroundings;
    this.scheduler = new Scheduler(clock, { instant: false, onBug });
    this.loop = new EventLoop(clock);
  }

  get #cards(): readonly Card[] {
    return this.recorder.cards;
  }

  get #hasPower(): boolean {
    return this.#cards.every(({ hasPower }) => hasPower);
  }

  readonly onOutput = (bytes: Uint8Array): void => {
    this.#output = concat([this.#output, bytes.subarray(-KEPT_OUTPUT_BYTES)])
      .subarray(-KEPT_OUTPUT_BYTES);
  };

  *perform(rig: Rig): Task {
    const { result, recorder } = this;
    const { check, rerun } = this.#settings;
    const { isBrief, cleanEnd, wantsCommands, boundsRerun } = this.#order;
    yield* rig.boot();
    recorder.begin(yield* rig.states());
    for (const { powerLost } of this.#cards) powerLost.listen(() => rig.killAll());
    const sent = wantsCommands ? new SentCommands() : undefined;
    recorder.onCommand = sent?.add;
    const first = result.first = yield* this.#stage(rig, "command", "the command");
    recorder.onCommand = undefined;
    Object.assign(result, { faults: recorder.faults, unfired: rig.unfired() });
    if (first.ending.how === "timeout") return;
    result.sent = sent?.phases();
    if (isBrief) return;

    for (const { faults } of this.#cards.flatMap((card) => card.functions)) faults.apply("clear");
    const wasCutOff = !this.#hasPower;
    if (!wasCutOff) yield* this.#check(rig, first);
    const isDone = first.ending.status === 0 && cleanEnd &&
      differences(first.functions, { wanted: [cleanEnd], start: first.start }).length === 0;
    if (isDone || !(rerun || (wasCutOff && check !== undefined))) return;
    recorder.shutDown();
    yield* rig.reboot();
    result.rebooted = yield* rig.states();
    if (rerun) {
      if (boundsRerun) this.#timeoutMs = defaultTimeoutMs(first.durationMs);
      recorder.note("the command starts again");
      result.rerun = yield* this.#stage(rig, "command", "run again, the command");
    }
    if (wasCutOff) yield* this.#check(rig, result.rerun ?? first);
  }

  *#check(rig: Rig, { ending }: Stage): Task {
    if (this.#settings.check === undefined || ending.how === "timeout") return;
    this.recorder.note("the check starts");
    const variables = { ICEFS_STATUS: String(ending.status) };
    this.result.check = yield* this.#stage(rig, "check", "the check", variables);
  }

  *#stage(rig: Rig, program: keyof Programs, who: string, variables = {}): Task<Stage> {
    const { recorder } = this;
    const startMs = performance.now();
    this.#output = NO_BYTES;
    const ending = this.#hasPower ? yield* this.#run(rig, program, variables) : POWER_LOSS;
    const durationMs = performance.now() - startMs;
    const functions = yield* rig.states();
    const doubts = this.account.doubts(rig.unfired());
    return {
      ...recorder.conclude({
        who,
        ending: this.#hasPower ? ending : POWER_LOSS,
        doubts,
        functions,
      }),
      output: new TextDecoder().decode(this.#output),
      durationMs,
      eventCount: recorder.timeline().length,
    };
  }

  *#run(rig: Rig, program: keyof Programs, variables: Record<string, string>): Task<Ending> {
    const { recorder } = this;
    const { isLasting } = this.#order;
    const job = this.scheduler.spawn(rig.run(program, variables));
    const ends = (timeoutUs: number): Task<boolean> =>
      waitFor({ signal: job.changed, until: () => job.done, timeoutUs });
    let before: number;
    do {
      before = recorder.faults;
      if (yield* ends(this.#timeoutMs * 1000)) return endingOf(job.result());
    } while (isLasting && recorder.faults > before && recorder.faults < ENDLESS_ATTEMPTS);
    rig.killAll();
    if (yield* ends(MAX_DYING_US)) return TIMED_OUT;
    throw new IcefsError("EBUSY", "the command hangs in the kernel, deaf to SIGKILL");
  }
}

export type TrialRunner = (order: Order, onLoop?: (loop: EventLoop) => void) => Promise<Result>;

/** Refuses wrong options, and does once what all trials share. */
export async function prepareTrials(
  settings: TrialSettings,
  { showsOutput, notice }: { showsOutput: boolean; notice: (text: string) => void },
): Promise<TrialRunner> {
  const options = settings.cards;
  const isKernel = modeOf(settings) === "kernel";
  checkOptions(options);
  new FirmwareFiles(options.firmwarePath);
  const bench: Bench = isKernel
    ? await (await import("./kernel/bench.ts")).openKernelBench({ ...settings, showsOutput })
    : (await import("./namespace/bench.ts")).openNamespaceBench({ ...settings, showsOutput });
  const plans = await sharedPlans(options, notice);
  new Slots(options, { ...liveSurroundings(), plans });

  return async (order, onLoop) => {
    const trial = new Trial(settings, { order, notices: new Notices({}, notice) });
    const { account, loop, scheduler, onOutput, result, recorder } = trial;
    const cards = { ...options, fail: [options.fail ?? [], order.fail ?? []].flat() };
    const rig = bench({ cards, plans, account, loop, scheduler, onOutput });
    onLoop?.(loop);
    const job = scheduler.spawn(trial.perform(rig));
    job.whenDone(() => loop.stop());
    await loop.run();
    result.kernelFailure = rig.close({ hasFailed: !job.done || job.failed });
    result.timeline = recorder.timeline();
    result.lacks = account.notices.lacks;
    if (account.failures.length > 0) throw new IcefsError("EIO", account.failures[0]);
    try {
      if (job.done) job.result();
      else if (!isKernel) throw new IcefsError("EIO", "the run has lost its /sys");
    } catch (error) {
      if (!isKernel || codeOf(error) !== "EBUSY") throw error;
      result.kernelFailure = (error as IcefsError).message;
    }
    return result;
  };
}
