/** The firmware's log: levels, batches, and the background messages that make it look alive. */

import { OPCODE } from "../protocol/commands.ts";
import { type AdminEvent, MAX_BUFFER_BYTES, PARAMS_BYTES, STATUS } from "../protocol/descriptor.ts";
import { NO_BYTES } from "../base/bytes.ts";
import type { Clock, Timer } from "../base/clock.ts";
import { quote, UsageError } from "../base/errors.ts";
import type { Random } from "../base/random.ts";
import {
  LOG_LEVELS,
  LOG_MODULES,
  type LogLevel,
  type LogModule,
  recordLength,
  writeRecord,
} from "../formats/log-record.ts";
import { backgroundLevel, backgroundText } from "./log-texts.ts";

/** Background messages a second, before filtering. With "off", real activity is not logged either. */
export type LogRate = number | "off";

const MAX_LOG_RATE = 1_000_000;
const DEFAULT_RESOLUTION = 10;
const TICK_US = 10_000;
/** A process that was stopped makes up no more than this when it runs again. */
const MAX_CATCH_UP_US = 1_000_000;
const NO_PARAMS = new Uint8Array(PARAMS_BYTES);

export function parseLogRate(text: string): LogRate {
  if (text.toLowerCase() === "off") return "off";
  if (/^\d+$/.test(text) && Number(text) <= MAX_LOG_RATE) return Number(text);
  throw new UsageError(`the log rate cannot be ${quote(text)}: use 0 to ${MAX_LOG_RATE}, or off`);
}

interface LogSettings {
  /** By module id. */
  readonly levels: readonly number[];
  /** Messages in a batch. */
  readonly resolution: number;
  readonly toAdminQ: boolean;
  readonly toUart: boolean;
}

interface Options {
  readonly clock: Clock;
  readonly random: Random;
  readonly supported: boolean;
  readonly rate: LogRate;
  readonly post: (pf: number, event: AdminEvent) => boolean;
}

export class FirmwareLog {
  readonly supported: boolean;
  settings!: LogSettings;
  /** The function that has registered for events. */
  listener?: number;
  /** The sequence number of the next message. */
  nextSeq = 0;
  /** Called with each message about real activity, whether or not a driver has asked for it. */
  readonly watchers: Set<(message: { module: LogModule; level: LogLevel; text: string }) => void> =
    new Set();
  readonly #options: Options;
  #rate: LogRate;
  #batch = NO_BYTES;
  #batchBytes = 0;
  #batchCount = 0;
  #tick?: Timer;
  #nextBackgroundUs = Infinity;

  constructor(options: Options) {
    this.#options = options;
    this.supported = options.supported;
    this.#rate = options.rate;
    this.restoreDefaults();
  }

  get rate(): LogRate {
    return this.#rate;
  }

  set rate(rate: LogRate) {
    this.#change(() => this.#rate = rate);
  }

  get #active(): boolean {
    return this.listener !== undefined && this.settings.toAdminQ && this.#rate !== "off";
  }

  restoreDefaults(): void {
    const levels = LOG_MODULES.map(() => 0);
    this.settings = { levels, resolution: DEFAULT_RESOLUTION, toAdminQ: false, toUart: false };
  }

  configure(settings: LogSettings): void {
    this.#change(() => {
      this.settings = settings;
      if (!settings.toAdminQ || this.#batchCount >= settings.resolution) this.#flush();
    });
  }

  register(pf: number): void {
    this.#listen(pf);
  }

  /** Ends a function's registration, if it has one, after sending the part batch. */
  unregister(pf: number): void {
    if (pf === this.listener) this.#listen(undefined);
  }

  /** The same when its queues go. The part batch is lost, since Linux no longer reads them then. */
  forget(pf: number): void {
    if (pf !== this.listener) return;
    this.#catchUp();
    this.#batchBytes = this.#batchCount = 0;
    this.#listen(undefined);
  }

  wants(module: LogModule, level: LogLevel): boolean {
    return this.#active &&
      this.settings.levels[LOG_MODULES.indexOf(module)] >= LOG_LEVELS.indexOf(level);
  }

  write(module: LogModule, level: LogLevel, text: string): void {
    if (this.supported && this.#rate !== "off") {
      for (const watcher of this.watchers) watcher({ module, level, text });
    }
    if (!this.wants(module, level)) return;
    const nowUs = this.#catchUp();
    this.#append(nowUs, LOG_MODULES.indexOf(module), LOG_LEVELS.indexOf(level), text);
  }

  /** Sends bytes as one event, as if it were still on its way from an earlier registration. */
  postEvent(pf: number, data: Uint8Array): boolean {
    return this.#options.post(pf, {
      opcode: OPCODE.fw_logs_event,
      status: STATUS.OK,
      params: NO_PARAMS,
      data,
    });
  }

  #listen(pf: number | undefined): void {
    this.#change(() => {
      if (pf !== this.listener) this.#flush();
      this.listener = pf;
    });
  }

  /** Applies a change between the messages before it and those after; a quiet log has no timer. */
  #change(change: () => void): void {
    const nowUs = this.#catchUp();
    change();
    const rate = this.#rate;
    const talks = this.#active && rate !== "off" && rate > 0 && this.settings.levels.some(Boolean);
    this.#nextBackgroundUs = talks
      ? Math.min(this.#nextBackgroundUs, nowUs + 1e6 / rate)
      : Infinity;
    this.#setTick(nowUs);
  }

  #setTick(nowUs: number): void {
    const { clock } = this.#options;
    clock.cancel(this.#tick);
    this.#tick = this.#nextBackgroundUs === Infinity ? undefined : clock.add(
      Math.max(this.#nextBackgroundUs, nowUs + TICK_US),
      () => this.#setTick(this.#catchUp()),
    );
  }

  /** Makes the background messages that are due, and returns the time. */
  #catchUp(): number {
    const { clock, random } = this.#options;
    const nowUs = clock.nowUs();
    this.#nextBackgroundUs = Math.max(this.#nextBackgroundUs, nowUs - MAX_CATCH_UP_US);
    while (this.#nextBackgroundUs <= nowUs) {
      const timeUs = this.#nextBackgroundUs;
      this.#nextBackgroundUs += 1e6 / Number(this.#rate);
      // Drawn before the filter, so that levels do not change which messages a seed makes.
      const module = random(LOG_MODULES.length);
      const level = backgroundLevel(random(100));
      const value = random(0x10000);
      if (this.settings.levels[module] >= level) {
        this.#append(timeUs, module, level, backgroundText(module, level, value));
      }
    }
    return nowUs;
  }

  #append(timeUs: number, module: number, level: number, text: string): void {
    if (this.#batch.length === 0) this.#batch = new Uint8Array(MAX_BUFFER_BYTES);
    if (this.#batchBytes + recordLength(text) > MAX_BUFFER_BYTES) this.#flush();
    const message = { seq: this.nextSeq++, timeUs: Math.floor(timeUs), module, level, text };
    this.#batchBytes = writeRecord(this.#batch, this.#batchBytes, message);
    if (++this.#batchCount >= this.settings.resolution) this.#flush();
  }

  #flush(): void {
    if (this.#batchCount === 0 || this.listener === undefined) return;
    const data = this.#batch.subarray(0, this.#batchBytes);
    this.#batchBytes = this.#batchCount = 0;
    this.postEvent(this.listener, data);
  }
}
