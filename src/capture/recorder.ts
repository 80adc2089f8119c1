/** Takes a card's log over, keeps it flowing, and gives it back as it was. */

import { MIB } from "../base/bytes.ts";
import { type Code, expected, type IcefsError } from "../base/errors.ts";
import type { FwlogFiles, Settings } from "./fwlog-files.ts";

/** The ring has a fixed number of slots, so the largest batches make it last longest. */
const WANTED = { nr_messages: 128, log_size: "2M", enable: true };
/** A drain shows no event count, and a full ring of half-filled slots has this much. */
const NEARLY_FULL_BYTES = MIB;
/** A log that never pauses must not keep a drain from ending. */
const MAX_DRAIN_BYTES = 4 * MIB;
/** Firmware forgets its registration at a reset while `enable` still reads 1; only silence shows it. */
const SILENCE_MS = 500;
const RETRY_MS = 50;
/** On a real card the last batch follows the reply to a disable, by way of an interrupt. */
const LAST_BATCH_MS = 50;
/** Longer than an EMP reset takes. */
export const PATIENCE_MS = 10_000;

export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Tries again for as long as a reset may last, if the first failure is one of these. */
async function outlastReset(codes: Code[], action: () => void | Promise<void>): Promise<void> {
  for (let waitedMs = 0;; waitedMs += RETRY_MS) {
    try {
      return await action();
    } catch (error) {
      const { code } = expected(error);
      if (waitedMs >= PATIENCE_MS || (waitedMs === 0 && !codes.includes(code as Code))) throw error;
    }
    await pause(RETRY_MS);
  }
}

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
  readonly #save: (bytes: Uint8Array) => Promise<void>;
  readonly #warn: (text: string) => void;
  #enableAtMs = 0;
  #saveFailure?: IcefsError;

  constructor(
    files: FwlogFiles,
    options: {
      before: Settings;
      levels: Record<string, string>;
      save: (bytes: Uint8Array) => Promise<void>;
      warn: (text: string) => void;
    },
  ) {
    this.#files = files;
    this.#save = options.save;
    this.#warn = options.warn;
    this.before = options.before;
    this.during = { levels: options.levels, ...WANTED };
  }

  async start(): Promise<void> {
    await outlastReset(["EBUSY"], () => this.#takeOver());
    this.counts.bytes_already_in_ring = this.counts.bytes;
  }

  /** To be called often. Throws only if the log cannot be saved. */
  async poll(): Promise<void> {
    const nowMs = performance.now();
    try {
      if (this.outage) {
        await this.#takeOver();
        this.outage = undefined;
        this.#warn("the driver was reloaded; its last batch and what it logged meanwhile are lost");
      }
      if (await this.#drain() > 0) this.#enableAtMs = nowMs + SILENCE_MS;
    } catch (error) {
      if (error === this.#saveFailure) throw error;
      this.#files.close();
      if (!this.outage) this.counts.driver_reloads++;
      this.outage = { error: expected(error), sinceMs: this.outage?.sinceMs ?? nowMs };
      return;
    }
    if (nowMs < this.#enableAtMs) return;
    try {
      this.#files.write("enable", 1);
      this.counts.enable_rewrites++;
      this.#enableAtMs = nowMs + SILENCE_MS;
    } catch (error) {
      // The card may be in the middle of its reset.
      expected(error);
      this.#enableAtMs = nowMs + RETRY_MS;
    }
  }

  /** Tries every step whatever became of the one before, and returns the first failure. */
  async finish(): Promise<IcefsError | undefined> {
    const files = this.#files;
    const { before } = this;
    const failures: IcefsError[] = [];
    const step = async (action: () => unknown): Promise<void> => {
      try {
        await action();
      } catch (error) {
        failures.push(expected(error));
      }
    };
    // One poll may find that the files have gone, and the next that they are back.
    for (let i = 0; i < 2 && !this.#saveFailure; i++) await step(() => this.poll());
    if (this.outage?.error.code === "ENOENT") {
      this.#warn("the driver has gone, and its last batch and its settings with it");
      return failures[0];
    }
    await step(() => outlastReset(["EBUSY", "EIO"], () => files.write("enable", 0)));

    await pause(LAST_BATCH_MS);
    if (!this.#saveFailure) await step(() => this.#drain());
    await step(() => files.write("log_size", before.log_size));
    await step(() => files.write("nr_messages", before.nr_messages));
    for (const [module, level] of Object.entries(before.levels)) {
      await step(() => files.write(`modules/${module}`, level));
    }
    // Writing this, even as 0, is what sends the settings to firmware.
    await step(() => files.write("enable", Number(before.enable)));
    files.close();
    return failures[0];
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
    files.write("nr_messages", WANTED.nr_messages);
    for (const [module, level] of Object.entries(this.during.levels)) {
      files.write(`modules/${module}`, level);
    }
    files.write("enable", 1);
    this.#enableAtMs = performance.now() + SILENCE_MS;
  }

  async #drain(): Promise<number> {
    const { counts } = this;
    let total = 0;
    for (
      let bytes;
      total < MAX_DRAIN_BYTES && (bytes = this.#files.read()).length > 0;
      total += bytes.length
    ) {
      try {
        await this.#save(bytes);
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
