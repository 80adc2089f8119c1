/** A sweep, from the clean run to the findings. */

import { counted } from "../base/counting.ts";
import type { SweepRecord } from "../report/format.ts";
import { outcomeText, troubleOf } from "../report/words.ts";
import { withoutLastWords } from "../run/kernel/console.ts";
import { isExact, runClean, WHY_RUNS_DIFFER } from "./clean-run.ts";
import { type Standard, symptomsOf } from "./judge.ts";
import {
  type Choice,
  lastingPoints,
  pairOf,
  type Point,
  recoveryOf,
  singlePoints,
} from "./points.ts";
import { replayLine } from "./replay-line.ts";
import { courseOf } from "./sent.ts";
import { Tally } from "./tally.ts";
import { modeOf, recordOf, type Result, type TrialSettings } from "./trial.ts";
import { Worker } from "./worker.ts";

const NOT_REACHED = "the run did not come to this command";

export interface SweepSettings extends TrialSettings {
  readonly jobs: number;
  readonly shard?: { readonly index: number; readonly count: number };
  readonly exhaustive?: boolean;
  readonly pairs?: boolean;
}

export interface Audience {
  notice(text: string): void;
  /** A round of points begins. */
  progress(title: string, total: number): { advance(points: number): unknown } & Disposable;
}

export class Sweep {
  readonly tally: Tally = new Tally();
  readonly #settings: SweepSettings;
  readonly #audience: Audience;
  readonly #workers: readonly Worker[];
  /** For `--pairs`: the points that the command has come through, by how it did. */
  readonly #recoveries = new Map<Point, string>();
  readonly #lacks = new Set<string>();
  #standard?: Standard & { sideBySide: boolean };
  #hasEnded = false;

  constructor(settings: SweepSettings, audience: Audience) {
    this.#settings = settings;
    this.#audience = audience;
    this.#workers = Array.from({ length: settings.jobs }, () => new Worker(settings));
  }

  /** Points that the command did not come to, where only the command can be the reason. */
  get missed(): number {
    if (!isExact(this.#settings)) return 0;
    return this.tally.entries.filter(({ apart }) => apart === NOT_REACHED).length;
  }

  async run(): Promise<void> {
    const { shard: { index, count } = { index: 1, count: 1 }, pairs } = this.#settings;
    const { notice } = this.#audience;
    const { clean } = this.#standard = await runClean(this.#settings, {
      workers: this.#workers,
      notice,
    });
    notice(`without faults: ${outcomeText(clean.first.start, clean.first.functions)}`);
    const points = [singlePoints, lastingPoints].flatMap((find) =>
      find(clean.sent!, this.#choice())
    );
    await this.#round("point", points.filter((_, i) => i % count === index - 1));
    if (pairs) await this.#round("pair", await this.#pairs());
    this.#hasEnded = true;
  }

  /** Ends the trials that are under way too. */
  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.close()));
  }

  /** What has been found so far. None before the clean run has ended. */
  record(): SweepRecord | undefined {
    if (!this.#standard) return undefined;
    const { clean, timeoutMs } = this.#standard;
    const { tally } = this;
    const findings = tally.causes().map(({ symptom: { kind, status, summary, run }, points }) => {
      const [fail, ...also] = points.map(({ fail }) => fail);
      const replay = replayLine({ kind, fail, status }, { settings: this.#settings, timeoutMs });
      return { kind, fail, status, summary, replay, also, run };
    });
    return {
      verdict: this.#verdict(findings.length),
      points: tally.entries.length,
      planned: tally.planned,
      findings,
      set_apart: tally.setApart,
      clean: recordOf(clean, clean.first),
    };
  }

  #verdict(findings: number): string {
    const { entries, planned, setApart } = this.tally;
    const { start, functions } = this.#standard!.clean.first;
    const points = this.#hasEnded
      ? counted(planned, "point")
      : `${entries.length} of ${counted(planned, "point")}, when the sweep was stopped`;
    // A sweep takes the clean run's end for right, so one that looks wrong is worth a word.
    const looksWrong = functions.some((state) => troubleOf(state) || state.pending.length > 0) ||
      new Set(functions.map(({ running }) => running["fw.psid.api"])).size > 1;
    return [
      `${findings === 0 ? "No findings" : counted(findings, "finding")} in ${points}`,
      setApart.length > 0 ? `, of which ${setApart.length} had to be set apart.` : ".",
      this.missed > 0 ? ` The command's runs differ: ${WHY_RUNS_DIFFER}.` : "",
      looksWrong ? ` But check the run without faults: ${outcomeText(start, functions)}` : "",
    ].join("");
  }

  #choice(): Choice {
    const { exhaustive, rerun } = this.#settings;
    const addresses = this.#standard!.clean.first.start.map(({ address }) => address);
    return {
      exhaustive,
      cutsPower: rerun,
      isKernel: modeOf(this.#settings) === "kernel",
      hasRealTiming: this.#settings.cards.timing === "real",
      addresses,
    };
  }

  async #round(noun: string, points: readonly Point[]): Promise<void> {
    const { tally } = this;
    const workers = this.#standard!.sideBySide ? this.#workers : this.#workers.slice(0, 1);
    tally.plan(points);
    using progress = this.#audience.progress(
      `trying ${counted(points.length, noun)}`,
      points.length,
    );
    const queue = points.values();
    await Promise.all(workers.map(async (worker) => {
      for (let next; !(next = queue.next()).done;) {
        await this.#try(next.value, { worker, isAlone: workers.length === 1 });
        progress.advance(1);
      }
    }));
    // What a neighbour or the machine's load may have caused counts only if it happens alone too.
    for (let point; (point = tally.doubtful(isExact(this.#settings) ? NOT_REACHED : undefined));) {
      await this.#try(point, { worker: workers[0], isAlone: true });
    }
  }

  async #try(
    point: Point,
    { worker, isAlone }: { worker: Worker; isAlone: boolean },
  ): Promise<void> {
    const standard = this.#standard!;
    const { fail, isLasting } = point;
    const startMs = performance.now();
    const wantsCommands = this.#settings.pairs && !isLasting && !fail.includes(";");
    const { result } = await worker.perform({
      fail,
      timeoutMs: standard.timeoutMs,
      isLasting,
      isBrief: isLasting,
      cleanEnd: standard.clean.first.functions,
      wantsCommands,
    });
    for (const what of result.lacks) this.#noteLack(what);
    const isReached = !fail.split("; ").some((rule) => result.unfired.includes(rule));
    const apart = result.kernelFailure
      ? withoutLastWords(result.kernelFailure)
      : isReached
      ? undefined
      : NOT_REACHED;
    const symptoms = isReached ? symptomsOf(point, result, standard) : [];
    const seconds = (performance.now() - startMs) / 1000;
    const entry = { point, seconds, wasAlone: isAlone };
    this.tally.add(symptoms.length > 0 ? entry : { ...entry, apart }, symptoms);
    this.#recoveries.delete(point);
    if (wantsCommands && !apart && symptoms.length === 0) this.#noteRecovery(point, result);
  }

  #noteLack(what: string): void {
    if (this.#standard!.clean.lacks.includes(what) || this.#lacks.has(what)) return;
    this.#lacks.add(what);
    this.#audience.notice(
      `after a fault the command needs ${what}, which is not modelled; sweep it with --kernel`,
    );
  }

  #noteRecovery(point: Point, { sent = [], first }: Result): void {
    const [usual, own] = [this.#standard!.clean.sent!, sent]
      .map((phases) => courseOf(phases, { exactly: false }).join());
    // Where the driver forgives the fault, the script goes its usual way and recovers from nothing.
    const isUsual = usual === own && sent.length === this.#standard!.clean.sent!.length;
    if (isUsual || first?.ending.how === "power-loss") return;
    const later = recoveryOf(sent).map(({ address, operation, ordinal }) =>
      [address, operation, ordinal].join()
    );
    this.#recoveries.set(point, [point.step, first?.ending.status, ...new Set(later)].join());
  }

  /** Of the points after which the command took the same steps, one leads to pairs. */
  async #pairs(): Promise<Point[]> {
    const { timeoutMs } = this.#standard!;
    const firsts = this.tally.entries.map(({ point }) => point)
      .filter((point) => this.#recoveries.has(point)).sort((a, b) => a.rank - b.rank);
    const pairs: Point[] = [];
    for (const [first] of Map.groupBy(firsts, (point) => this.#recoveries.get(point)).values()) {
      const order = { fail: first.fail, timeoutMs, isBrief: true, wantsCommands: true };
      const { result: { sent = [] } } = await this.#workers[0].perform(order);
      pairs.push(...singlePoints(recoveryOf(sent), this.#choice()).map((p) => pairOf(first, p)));
    }
    return pairs;
  }
}
