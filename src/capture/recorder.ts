/** Takes a card's log over, keeps it flowing, and gives it back as it was. */

import { MIB } from "../base/bytes.ts";
import { type Code, codeOf, expected, type IcefsError } from "../base/errors.ts";
import type { FwlogFiles, Settings } from "./fwlog-files.ts";
import { Gaps } from "./gaps.ts";
import type { OutputFiles } from "./output-files.ts";
import { pause, type ResetWatch } from "./reset-watch.ts";

/** The ring has a fixed number of slots, so the largest batches make it last longest. */
const WANTED = { nr_messages: 128, log_size: "2M", enable: true };
/** A drain shows no event count, and a full ring of half-filled slots has this much. */
const NEARLY_FULL_BYTES = MIB;
/** A log that never pauses must not keep a drain from ending. */
const MAX_DRAIN_BYTES = 4 * MIB;
/**
 * Silence may mean a reset that the kernel log did not show, so `enable` is written again. Intel's
 * own driver logs every such write, so each doubles the time until the next.
 */
const SILENCE_MS = { MIN: 500, MAX: 32_000 };
const POLL_MS = 10;
/** On a real card the last batch follows the reply to a disable, by way of an interrupt. */
const LAST_BATCH_MS = 50;
/** Longer than an EMP reset takes. */
export const PATIENCE_MS = 10_000;
/** Between firmware's first answer after a reset and the kernel log's word of it. */
const REBUILD_MS = 1000;

/** Few writes, since after a reload the log is off until the last of them. */
function levelWrites(levels: Record<string, string>): [module: string, level: string][] {
  const entries = Object.entries(levels);
  const groups = Map.groupBy(entries, ([, level]) => level);
  const [usual] = [...groups.keys()].sort((a, b) => groups.get(b)!.length - groups.get(a)!.length);
  if (usual === undefined) return [];
  return [["all", usual], ...entries.filter(([, level]) => level !== usual)];
}

export class Recorder {
  readonly before: Settings;
  readonly during: Settings;
  readonly gaps: Gaps;
  readonly counts = {
    bytes_already_in_ring: 0,
    largest_drain: 0,
    full_drains: 0,
    enable_rewrites: 0,
    driver_reloads: 0,
    resets: 0,
  };
  /** Why and since when the files are gone, while they are. */
  outage?: { error: IcefsError; sinceMs: number };
  readonly #files: FwlogFiles;
  readonly #output: OutputFiles;
  readonly #watch: ResetWatch;
  readonly #levelWrites: readonly [module: string, level: string][];
  #silenceMs = SILENCE_MS.MIN;
  #enabledAtMs = 0;
  #nextWriteAtMs = 0;
  #saveFailure?: IcefsError;

  constructor(
    files: FwlogFiles,
    options: {
      before: Settings;
      levels: Record<string, string>;
      output: OutputFiles;
      watch: ResetWatch;
      warn: (text: string) => void;
    },
  ) {
    this.#files = files;
    this.#output = options.output;
    this.#watch = options.watch;
    this.#levelWrites = levelWrites(options.levels);
    this.gaps = new Gaps(options.warn);
    this.before = options.before;
    this.during = { levels: options.levels, ...WANTED };
  }

  async start(): Promise<void> {
    await this.#outlastReset(["EBUSY"], () => this.#takeOver());
    this.counts.bytes_already_in_ring = this.#output.bytes;
    this.gaps.saved(this.#output.bytes);
  }

  /** Waits until the next poll is due. */
  idle(): Promise<void> {
    return this.#watch.wait(POLL_MS);
  }

  /** Throws only if the log cannot be saved. */
  async poll(): Promise<void> {
    this.#noticeReset();
    // Files that have gone are mostly back already, and the command is going on.
    if (!this.outage) await this.#withFiles(() => this.#drain());
    if (performance.now() < this.#nextWriteAtMs) return;
    if (this.outage) return await this.#withFiles(() => this.#resume());
    try {
      const isRoutine = !this.gaps.isOpen;
      this.#enable();
      this.counts.enable_rewrites++;
      if (isRoutine) this.#backOff();
    } catch (error) {
      expected(error);
      this.#backOff();
      // The card is most likely being reset, and the kernel log will say when that is over.
      if (this.#watch.path && !this.gaps.isOpen) this.#nextWriteAtMs += PATIENCE_MS;
    }
  }

  /** Tries every step whatever became of the one before, and returns the first failure. */
  async finish(): Promise<IcefsError | undefined> {
    const failures: IcefsError[] = [];
    const step = async (action: () => unknown): Promise<void> => {
      try {
        await action();
      } catch (error) {
        failures.push(expected(error));
      }
    };
    if (!this.#saveFailure) await step(() => this.poll());
    if (this.outage?.error.code !== "ENOENT") {
      for (const action of this.#stepsToRestore()) await step(action);
    }
    this.#files.close();
    this.gaps.end();
    return failures[0];
  }

  #stepsToRestore(): (() => unknown)[] {
    const files = this.#files;
    const { levels, log_size, nr_messages, enable } = this.before;
    return [
      () => this.#outlastReset(["EBUSY", "EIO"], () => files.write("enable", 0)),
      () => pause(LAST_BATCH_MS),
      () => this.#saveFailure ?? this.#drain(),
      () => this.#noticeReset(),
      () => files.write("log_size", log_size),
      () => files.write("nr_messages", nr_messages),
      ...Object.entries(levels).map(([name, level]) => () => files.write(`modules/${name}`, level)),
      // Writing this, even as 0, is what sends the settings to firmware.
      () => files.write("enable", Number(enable)),
    ];
  }

  async #takeOver(): Promise<void> {
    const files = this.#files;
    const now = files.settings();
    const resizes = now.log_size !== WANTED.log_size;
    if (resizes && now.enable) {
      files.write("enable", 0);
      await pause(LAST_BATCH_MS);
    }
    await this.#drain();
    if (resizes) files.write("log_size", WANTED.log_size);
    this.#setUp();
  }

  /** A new driver's ring is empty, so no time goes on reading it, or on reading the settings. */
  async #resume(): Promise<void> {
    try {
      this.#files.write("log_size", WANTED.log_size);
      this.#setUp();
    } catch (error) {
      // That is how it refuses the size while its log is on.
      if (codeOf(error) !== "EINVAL") throw error;
      await this.#takeOver();
    }
    this.outage = undefined;
  }

  #setUp(): void {
    this.#files.write("nr_messages", WANTED.nr_messages);
    for (const [module, level] of this.#levelWrites) this.#files.write(`modules/${module}`, level);
    this.#enable();
  }

  #enable(): void {
    this.#files.write("enable", 1);
    this.#enabledAtMs = performance.now();
    this.#nextWriteAtMs = this.#enabledAtMs + this.#silenceMs;
    this.gaps.close();
  }

  #backOff(): void {
    this.#silenceMs = Math.min(2 * this.#silenceMs, SILENCE_MS.MAX);
    this.#nextWriteAtMs = performance.now() + this.#silenceMs;
  }

  #noticeReset(): boolean {
    if (!this.#watch.sawReset()) return false;
    if (this.gaps.open("reset")) this.counts.resets++;
    this.#silenceMs = SILENCE_MS.MIN;
    this.#nextWriteAtMs = 0;
    return true;
  }

  async #withFiles(action: () => Promise<void>): Promise<void> {
    try {
      await action();
    } catch (error) {
      if (error === this.#saveFailure) throw error;
      this.#loseFiles(expected(error));
    }
  }

  #loseFiles(error: IcefsError): void {
    this.#files.close();
    if (this.gaps.open("reload")) this.counts.driver_reloads++;
    // Looking for files disturbs nobody, but each write that the card refuses is logged.
    if (this.outage && error.code !== "ENOENT") this.#backOff();
    else this.#nextWriteAtMs = 0;
    this.outage = { error, sinceMs: this.outage?.sinceMs ?? performance.now() };
  }

  /** Tries again for as long as a reset may last, if the first failure is one of these. */
  async #outlastReset(codes: Code[], action: () => void | Promise<void>): Promise<void> {
    const endMs = performance.now() + PATIENCE_MS;
    const firstWaitMs = this.#watch.path ? 2000 : 250;
    let sawReset = false;
    for (let tries = 0;; tries++) {
      try {
        await action();
        if (tries > 0 && !sawReset) await this.#awaitReset(REBUILD_MS);
        return;
      } catch (error) {
        const { code } = expected(error);
        const leftMs = endMs - performance.now();
        if (leftMs <= 0 || (tries === 0 && !codes.includes(code as Code))) throw error;
        sawReset = await this.#awaitReset(Math.min(firstWaitMs * 2 ** tries, leftMs));
      }
    }
  }

  /** Returns false if the time ran out first. */
  async #awaitReset(ms: number): Promise<boolean> {
    for (const endMs = performance.now() + ms; performance.now() < endMs; await this.idle()) {
      if (this.#noticeReset()) return true;
    }
    return false;
  }

  async #drain(): Promise<void> {
    const { counts, gaps } = this;
    let total = 0;
    for (
      let bytes;
      total < MAX_DRAIN_BYTES && (bytes = this.#files.read()).length > 0;
      total += bytes.length
    ) {
      try {
        await this.#output.save(bytes);
      } catch (error) {
        throw this.#saveFailure = expected(error);
      }
    }
    if (total === 0) return;
    counts.largest_drain = Math.max(counts.largest_drain, total);
    if (total >= NEARLY_FULL_BYTES - 0x4000) {
      counts.full_drains++;
      gaps.fullRing();
    }
    gaps.saved(this.#output.bytes);
    // What came before a reset does not show that the log flows after it.
    if (gaps.isOpen) return;
    const nowMs = performance.now();
    if (nowMs - this.#enabledAtMs > SILENCE_MS.MAX) this.#silenceMs = SILENCE_MS.MIN;
    this.#nextWriteAtMs = nowMs + this.#silenceMs;
  }
}
