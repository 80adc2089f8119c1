/** Takes a card's log over, keeps it flowing, and gives it back as it was. */

import { MIB } from "../base/bytes.ts";
import { expected, type IcefsError } from "../base/errors.ts";
import type { FwlogFiles, Settings } from "./fwlog-files.ts";

/** The ring has a fixed number of slots, so the largest batches make it last longest. */
const WANTED = { nr_messages: 128, log_size: "2M", enable: true };
/** A drain shows no event count, and a full ring of half-filled slots has this much. */
const NEARLY_FULL_BYTES = MIB;
/** A log that never pauses must not keep a drain from ending. */
const MAX_DRAIN_BYTES = 4 * MIB;
/** Firmware forgets its registration at a reset while `enable` still reads 1; only silence shows it. */
const SILENCE_MS = 500;
const DISABLE_TRIES = 3;

export class Recorder {
  readonly before: Settings;
  readonly during: Settings;
  readonly counts = {
    bytes: 0,
    bytes_already_in_ring: 0,
    largest_drain: 0,
    full_drains: 0,
    enable_rewrites: 0,
    driver_reloads: 0,
  };
  /** Why and since when the files are gone, while they are. */
  outage?: { error: IcefsError; sinceMs: number };
  readonly #files: FwlogFiles;
  readonly #save: (bytes: Uint8Array) => void;
  readonly #warn: (text: string) => void;
  #heardMs = 0;
  #saveFailure?: IcefsError;

  constructor(
    files: FwlogFiles,
    options: {
      before: Settings;
      levels: Record<string, string>;
      save: (bytes: Uint8Array) => void;
      warn: (text: string) => void;
    },
  ) {
    this.#files = files;
    this.#save = options.save;
    this.#warn = options.warn;
    this.before = options.before;
    this.during = { levels: options.levels, ...WANTED };
  }

  start(): void {
    this.#takeOver();
    this.counts.bytes_already_in_ring = this.counts.bytes;
  }

  /** To be called often. Throws only if the log cannot be saved. */
  poll(): void {
    const nowMs = performance.now();
    try {
      if (this.outage) {
        this.#takeOver();
        this.outage = undefined;
        this.counts.driver_reloads++;
        this.#warn("the driver was reloaded; what it logged meanwhile is lost");
      }
      if (this.#drain() > 0) this.#heardMs = nowMs;
    } catch (error) {
      if (error === this.#saveFailure) throw error;
      this.#files.close();
      this.outage ??= { error: expected(error), sinceMs: nowMs };
      return;
    }
    if (nowMs - this.#heardMs < SILENCE_MS) return;
    this.#heardMs = nowMs;
    try {
      this.#files.write("enable", 1);
      this.counts.enable_rewrites++;
    } catch (error) {
      // The card may be in the middle of its reset, and the next silence tries again.
      expected(error);
    }
  }

  /** Tries every step whatever became of the one before, and returns the first failure. */
  async finish(): Promise<IcefsError | undefined> {
    const files = this.#files;
    const { before } = this;
    const failures: IcefsError[] = [];
    const step = (action: () => void): void => {
      try {
        action();
      } catch (error) {
        failures.push(expected(error));
      }
    };
    step(() => this.#disable());
    // On a real card the last batch follows the reply, by way of an interrupt.
    await new Promise((resolve) => setTimeout(resolve, 50));
    if (!this.#saveFailure) step(() => this.#drain());
    step(() => files.write("log_size", before.log_size));
    step(() => files.write("nr_messages", before.nr_messages));
    for (const [module, level] of Object.entries(before.levels)) {
      step(() => files.write(`modules/${module}`, level));
    }
    // Writing this, even as 0, is what sends the settings to firmware.
    step(() => files.write("enable", Number(before.enable)));
    files.close();
    return failures[0];
  }

  #takeOver(): void {
    const files = this.#files;
    const now = files.settings();
    const resizes = now.log_size !== WANTED.log_size;
    if (resizes && now.enable) this.#disable();
    this.#drain();
    if (resizes) files.write("log_size", WANTED.log_size);
    files.write("nr_messages", WANTED.nr_messages);
    for (const [module, level] of Object.entries(this.during.levels)) {
      files.write(`modules/${module}`, level);
    }
    files.write("enable", 1);
    this.#heardMs = performance.now();
  }

  #disable(): void {
    for (let tries = 1;; tries++) {
      try {
        return this.#files.write("enable", 0);
      } catch (error) {
        if (tries === DISABLE_TRIES) throw error;
      }
    }
  }

  #drain(): number {
    const { counts } = this;
    let total = 0;
    for (
      let bytes;
      total < MAX_DRAIN_BYTES && (bytes = this.#files.read()).length > 0;
      total += bytes.length
    ) {
      try {
        this.#save(bytes);
      } catch (error) {
        throw this.#saveFailure = expected(error);
      }
      counts.bytes += bytes.length;
    }
    counts.largest_drain = Math.max(counts.largest_drain, total);
    if (total >= NEARLY_FULL_BYTES - 0x4000 && ++counts.full_drains === 1) {
      this.#warn(
        "the ring was full or nearly so, and events may have been lost; lower the levels, or the machine's load",
      );
    }
    return total;
  }
}
