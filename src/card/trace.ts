/** The record of one function's AdminQ traffic. Bytes are kept, and text is made when asked for. */

import {
  type AdminEvent,
  type Command,
  FLAG,
  hexWord,
  STATUS,
  statusName,
} from "../protocol/descriptor.ts";
import { COMMANDS, OPCODE, opcodeName } from "../protocol/commands.ts";
import { concat, copyBytes, hexBytes, NO_BYTES } from "../base/bytes.ts";
import type { Clock } from "../base/clock.ts";
import { Layout } from "../base/layout.ts";

const CAPACITY = 1024;
const MAX_KEPT_BYTES = 256;
const TIMED_OUT = 0xffff;
/** The 16 bytes of parameters follow. */
const SLOT = new Layout(32, {
  timeUs: [0, 6],
  isEvent: [6, 1],
  injected: [7, 1],
  opcode: [8, 2],
  flags: [10, 2],
  length: [12, 2],
  status: [14, 2],
});
const PARAMS_AT = 16;
/** A trace grows by this, up to its capacity. */
const MORE_SLOTS = new Uint8Array(CAPACITY / 8 * SLOT.size);

/** One AdminQ exchange: a line of `adminq/trace`. */
export interface TraceEntry {
  /** Counts this function's exchanges from 0. */
  seq: number;
  /** When it ended, on the clock that `kmsg` uses. */
  time_us: number;
  /** A command with its reply, or an event from firmware. */
  kind: "command" | "event";
  /** Such as `"0xFF30"`. */
  opcode: string;
  /** Such as `"fw_logs_config"`. */
  name: string;
  /** The descriptor's flags as the caller gave them, such as `"0x2400"`. */
  flags: string;
  /** The 16 bytes of parameters, in hexadecimal. */
  params: string;
  /** The length of the buffer, or 0. */
  buf_len: number;
  /** The first 256 bytes, in hexadecimal, of a buffer that firmware reads. */
  buf?: string;
  /** `"OK"`, firmware's status such as `"EIO"`, or `"timeout"`. */
  status: string;
  /** There if a rule of `sim/fail` took this command. */
  injected?: true;
}

interface Exchange extends Pick<Command, "opcode" | "flags" | "params"> {
  readonly length: number;
  /** The start of a buffer that firmware reads. */
  readonly kept?: Uint8Array;
}

interface End {
  readonly status: number | "timeout";
  readonly injected: boolean;
}

export type EndedCommand = Pick<Command, "opcode" | "params"> & End;

/** A run of commands that were answered, and whose buffers firmware did not read. */
export interface Excerpt {
  readonly slots: Uint8Array;
  readonly commands: readonly (Pick<Command, "opcode" | "params"> & { readonly status: number })[];
  readonly errors: number;
}

export class Trace {
  readonly stats = {
    commands: 0,
    errors: 0,
    timeouts: 0,
    events: 0,
    log_events: 0,
    receive_overflows: 0,
    unknown_commands: 0,
  };
  /** Called with each entry as it is made. */
  readonly watchers: Set<(entry: TraceEntry) => void> = new Set();
  /** As a watcher, for one that has no use for text. */
  onCommand?: (command: EndedCommand) => void;
  readonly #clock: Clock;
  readonly #buffers = new Map<number, Uint8Array>();
  /** What `repeat` was given, which has no place in `#slots`: a thousand cards may share it. */
  readonly #repeats: { readonly fromSeq: number; readonly excerpt: Excerpt }[] = [];
  #slots = NO_BYTES;
  #nextSlot = 0;
  #first = 0;
  #next = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Notes a command before its handler changes it, and returns what records its end. */
  begin({ opcode, flags, params, buffer = NO_BYTES }: Command): (end: End) => void {
    const kept = flags & FLAG.RD ? buffer.slice(0, MAX_KEPT_BYTES) : undefined;
    const exchange = {
      opcode,
      flags,
      params: copyBytes(params, 0, params.length),
      length: buffer.length,
      kept,
    };
    return ({ status, injected }) => {
      this.stats.commands++;
      if (status !== STATUS.OK) this.stats.errors++;
      if (status === "timeout") this.stats.timeouts++;
      if (!COMMANDS.has(opcode)) this.stats.unknown_commands++;
      this.#add(exchange, {
        status: status === "timeout" ? TIMED_OUT : status,
        injected: Number(injected),
      });
      this.onCommand?.({ opcode, params: exchange.params, status, injected });
    };
  }

  event({ opcode, params, data, status }: AdminEvent): void {
    if (opcode === OPCODE.fw_logs_event) return void this.stats.log_events++;
    this.stats.events++;
    this.#add({ opcode, flags: FLAG.DD | FLAG.CMP, params, length: data.length }, {
      status,
      isEvent: 1,
    });
  }

  get isWatched(): boolean {
    return this.watchers.size > 0 || this.onCommand !== undefined;
  }

  get nextSeq(): number {
    return this.#next;
  }

  entries(fromSeq = 0): TraceEntry[] {
    const first = Math.max(fromSeq, this.#first, this.#next - CAPACITY);
    return Array.from({ length: this.#next - first }, (_, i) => this.#entry(first + i));
  }

  clear(): void {
    this.#first = this.#next;
  }

  /** Nothing once the first of them has had to go. */
  excerpt(fromSeq: number): Excerpt | undefined {
    if (this.#next - fromSeq > CAPACITY) return undefined;
    const slots = new Uint8Array((this.#next - fromSeq) * SLOT.size);
    const commands = Array.from({ length: this.#next - fromSeq }, (_, i) => {
      const { bytes } = this.#find(fromSeq + i);
      slots.set(bytes, i * SLOT.size);
      const params = slots.subarray(i * SLOT.size + PARAMS_AT, (i + 1) * SLOT.size);
      return { opcode: SLOT.get(bytes, "opcode"), params, status: SLOT.get(bytes, "status") };
    });
    return {
      slots,
      commands,
      errors: commands.filter(({ status }) => status !== STATUS.OK).length,
    };
  }

  /** As if those commands had come here too, at the same times. Watchers are not told. */
  repeat(excerpt: Excerpt): void {
    this.#repeats.push({ fromSeq: this.#next, excerpt });
    this.#next += excerpt.commands.length;
    this.stats.commands += excerpt.commands.length;
    this.stats.errors += excerpt.errors;
  }

  #find(seq: number): { bytes: Uint8Array; kept?: Uint8Array } {
    const slotIn = (slots: Uint8Array, i: number): Uint8Array =>
      slots.subarray(i * SLOT.size, (i + 1) * SLOT.size);
    let own = seq;
    for (const { fromSeq, excerpt: { slots, commands } } of this.#repeats) {
      if (seq < fromSeq) break;
      if (seq < fromSeq + commands.length) return { bytes: slotIn(slots, seq - fromSeq) };
      own -= commands.length;
    }
    return { bytes: slotIn(this.#slots, own % CAPACITY), kept: this.#buffers.get(own % CAPACITY) };
  }

  #add(
    { opcode, flags, params, length, kept }: Exchange,
    { status, isEvent = 0, injected = 0 }: { status: number; isEvent?: number; injected?: number },
  ): void {
    const seq = this.#next++;
    const slot = this.#nextSlot++ % CAPACITY;
    const at = slot * SLOT.size;
    if (at === this.#slots.length) this.#slots = concat([this.#slots, MORE_SLOTS]);
    const timeUs = Math.floor(this.#clock.nowUs());
    SLOT.write(this.#slots, { timeUs, isEvent, injected, opcode, flags, length, status }, at);
    this.#slots.set(params, at + PARAMS_AT);
    if (kept) this.#buffers.set(slot, kept);
    for (const watcher of this.watchers) watcher(this.#entry(seq));
  }

  #entry(seq: number): TraceEntry {
    const { bytes, kept = NO_BYTES } = this.#find(seq);
    const { timeUs, isEvent, injected, opcode, flags, length, status } = SLOT.decode(bytes);
    return {
      seq,
      time_us: timeUs,
      kind: isEvent ? "event" : "command",
      opcode: hexWord(opcode),
      name: opcodeName(opcode),
      flags: hexWord(flags),
      params: hexBytes(bytes.subarray(PARAMS_AT)),
      buf_len: length,
      ...flags & FLAG.RD ? { buf: hexBytes(kept) } : {},
      status: status === TIMED_OUT ? "timeout" : statusName(status),
      ...injected ? { injected: true } : {},
    };
  }
}
