/** The card's end of a pair of control queues. Nothing that the host puts into them is trusted. */

import {
  QUEUE_LENGTH,
  type QueueRegisters,
  type RingRegisters,
} from "../protocol/control-queues.ts";
import {
  type AdminEvent,
  bufferFlags,
  type Command,
  DESCRIPTOR,
  FLAG,
  MAX_BUFFER_BYTES,
  PARAMS_OFFSET,
  readParams,
  STATUS,
} from "../protocol/descriptor.ts";
import type { Trace } from "./trace.ts";

export interface Completion {
  readonly status?: number;
  /** Left out, the command's own parameters stay in the descriptor. */
  readonly params?: Uint8Array;
  /** How much of the buffer firmware filled. */
  readonly length?: number;
  /** Runs once the driver has seen the head move, which a reset at once would keep from it. */
  readonly afterwards?: () => void;
}

interface QueueOwner {
  dma(address: number, length: number): Uint8Array | undefined;
  interrupt(): void;
  /** Never calling `complete` is how a command times out. */
  execute(command: Command, complete: (completion: Completion) => void): void;
  readonly trace?: Trace;
}

type Field = keyof RingRegisters;

const HIGH_WORD = 2 ** 32;
const ERROR_BITS = QUEUE_LENGTH.OVERFLOW | QUEUE_LENGTH.CRITICAL;

/** A ring's registers. */
class Ring implements Record<Field, number> {
  baseLow = 0;
  baseHigh = 0;
  length = 0;
  head = 0;
  tail = 0;

  /** 0 unless it is enabled and sound. */
  get entries(): number {
    const state = this.length & (QUEUE_LENGTH.ENABLE | QUEUE_LENGTH.CRITICAL);
    return state >>> 0 === QUEUE_LENGTH.ENABLE ? this.length & QUEUE_LENGTH.MASK : 0;
  }

  mark(error: number): void {
    this.length = (this.length | error) >>> 0;
  }

  /** None if it lies outside the ring or the memory, which stops the ring. */
  descriptor(slot: number, owner: QueueOwner): Uint8Array | undefined {
    const { entries } = this;
    const ring = slot < entries && this.tail < entries
      ? owner.dma(this.baseHigh * HIGH_WORD + this.baseLow, entries * DESCRIPTOR.size)
      : undefined;
    if (!ring) this.mark(QUEUE_LENGTH.CRITICAL);
    return ring?.subarray(slot * DESCRIPTOR.size, (slot + 1) * DESCRIPTOR.size);
  }
}

/** What a register of a pair of queues stands for. */
export interface RingField {
  readonly ring: keyof QueueRegisters;
  readonly field: Field;
}

/** By offset. */
export function queueRegisters(registers: QueueRegisters): Map<number, RingField> {
  const places = new Map<number, RingField>();
  for (const ring of ["send", "receive"] as const) {
    let field: Field;
    for (field in registers[ring]) places.set(registers[ring][field], { ring, field });
  }
  return places;
}

export class ControlQueues {
  readonly #owner: QueueOwner;
  readonly #rings = { send: new Ring(), receive: new Ring() };
  /** The next slot to take. The head, which drivers poll, follows when that command has ended. */
  #next = 0;
  /** Counts commands and shutdowns, so that a late completion cannot land in a slot used anew. */
  #turn = 0;
  #afterwards?: () => void;

  constructor(owner: QueueOwner) {
    this.#owner = owner;
  }

  disable(): void {
    for (const ring of Object.values(this.#rings)) ring.length = ring.head = ring.tail = 0;
    this.#restartAt(0);
  }

  read({ ring, field }: RingField): number {
    const value = this.#rings[ring][field];
    if (this.#afterwards && ring === "send" && field === "head") this.settle();
    return value;
  }

  write({ ring: name, field }: RingField, value: number): void {
    const ring = this.#rings[name];
    // A driver clears the error bits, and cannot set them.
    if (field === "length") ring.length = (value & (~ERROR_BITS | ring.length)) >>> 0;
    else ring[field] = field === "head" || field === "tail" ? value & QUEUE_LENGTH.MASK : value;
    if (name === "receive") return;
    if (field === "tail") { while (ring.entries > 0 && this.#next !== ring.tail) this.#take(); }
    else if (field === "head" || ring.entries === 0) this.#restartAt(ring.head);
  }

  /** Does what the last command left for later. */
  settle(): void {
    const afterwards = this.#afterwards;
    this.#afterwards = undefined;
    afterwards?.();
  }

  /** Returns false, and loses the event, if the host has no buffer posted for it. */
  post(event: AdminEvent): boolean {
    const { opcode, status, params, data, cookieHigh = 0, cookieLow = 0 } = event;
    const { trace } = this.#owner;
    const ring = this.#rings.receive;
    if (ring.entries === 0) return false;
    if (ring.head === ring.tail) {
      if (trace && !(ring.length & QUEUE_LENGTH.OVERFLOW)) trace.stats.receive_overflows++;
      ring.mark(QUEUE_LENGTH.OVERFLOW);
      return false;
    }
    const descriptor = ring.descriptor(ring.head, this.#owner);
    if (!descriptor) return false;
    const length = Math.min(data.length, DESCRIPTOR.get(descriptor, "length"));
    if (length > 0) {
      const buffer = this.#bufferOf(descriptor, length);
      if (!buffer) return ring.mark(QUEUE_LENGTH.CRITICAL), false;
      buffer.set(data.subarray(0, length));
    }
    descriptor.set(params, PARAMS_OFFSET);
    // A failed completion reports through its status alone: the driver drops events marked ERR.
    const flags = FLAG.DD | FLAG.CMP | (length > 0 ? bufferFlags(length) : 0);
    DESCRIPTOR.write(descriptor, { flags, opcode, length, status, cookieHigh, cookieLow });
    ring.head = (ring.head + 1) % ring.entries;
    trace?.event(event);
    this.#owner.interrupt();
    return true;
  }

  #restartAt(slot: number): void {
    this.#next = slot;
    this.#turn++;
  }

  #bufferOf(descriptor: Uint8Array, length: number): Uint8Array | undefined {
    const high = DESCRIPTOR.get(descriptor, "addressHigh");
    return this.#owner.dma(high * HIGH_WORD + DESCRIPTOR.get(descriptor, "addressLow"), length);
  }

  #take(): void {
    const ring = this.#rings.send;
    const descriptor = ring.descriptor(this.#next, this.#owner);
    if (!descriptor) return;
    // A command that is still unanswered is given up, or time-outs would fill the ring for good.
    ring.head = this.#next;
    this.#restartAt((this.#next + 1) % ring.entries);
    const turn = this.#turn;
    const { flags, opcode, length, cookieHigh, cookieLow } = DESCRIPTOR.decode(descriptor);

    const complete = (
      { status = STATUS.OK, params, length: filled, afterwards }: Completion,
    ): void => {
      if (turn !== this.#turn) return;
      if (params) descriptor.set(params, PARAMS_OFFSET);
      const done = FLAG.DD | FLAG.CMP | (status === STATUS.OK ? 0 : FLAG.ERR);
      DESCRIPTOR.write(descriptor, { flags: flags | done, status, length: filled ?? length });
      ring.head = this.#next;
      this.#afterwards ??= afterwards;
      if (!(flags & FLAG.SI)) this.#owner.interrupt();
    };

    const announced = length > 0 ? bufferFlags(length) : 0;
    if (length > MAX_BUFFER_BYTES || (flags & (FLAG.BUF | FLAG.LB)) !== announced) {
      return complete({ status: STATUS.EINVAL });
    }
    const buffer = length > 0 ? this.#bufferOf(descriptor, length) : undefined;
    if (length > 0 && !buffer) return complete({ status: STATUS.BAD_ADDR });
    const params = readParams(descriptor, 0);
    // As the caller gave them, before the send path added the buffer.
    if (buffer) params.fill(0, DESCRIPTOR.offsetOf("addressHigh") - PARAMS_OFFSET);
    const command = { opcode, flags: flags & ~announced, params, buffer, cookieHigh, cookieLow };
    this.#owner.execute(command, complete);
  }
}
