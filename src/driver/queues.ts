/** The driver's end of the send and receive rings. */

import { NO_BYTES } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";
import { Mutex, Signal, type Task } from "../base/task.ts";
import type { Bus } from "../protocol/bus.ts";
import { ADMINQ, QUEUE_LENGTH, type RingRegisters } from "../protocol/control-queues.ts";
import {
  type AdminEvent,
  bufferFlags,
  type Command,
  DESCRIPTOR,
  MAX_BUFFER_BYTES,
  PARAMS_OFFSET,
  readParams,
} from "../protocol/descriptor.ts";
import { HostMemory, MEMORY_START } from "./memory.ts";
import { armInterrupt, enableFunction } from "./pci.ts";

const RING_ENTRIES = 192;
export const COMMAND_TIMEOUT_US = 1_000_000;
/** The wait between two looks at the head doubles from the first to the second of these. */
const POLL_US = { FIRST: 500, LONGEST: 50_000 } as const;

/** The high byte is firmware's own. */
const STATUS_MASK = 0xff;
const RING_BYTES = RING_ENTRIES * DESCRIPTOR.size;
const pageAt = (page: number): number => MEMORY_START + page * MAX_BUFFER_BYTES;
/** Each function has a memory of its own, so all have the same addresses. */
const ADDRESS = { SEND_RING: pageAt(0), RECEIVE_RING: pageAt(2), SEND_BUFFER: pageAt(4) } as const;
const receiveBuffer = (slot: number): number => pageAt(5 + slot);

function post(ring: Uint8Array, slot: number): void {
  const flags = bufferFlags(MAX_BUFFER_BYTES);
  const descriptor = { flags, length: MAX_BUFFER_BYTES, addressLow: receiveBuffer(slot) };
  DESCRIPTOR.write(ring, descriptor, slot * DESCRIPTOR.size);
}

/** A receive ring with a buffer in each slot. */
const POSTED_RING = new Uint8Array(RING_BYTES);
for (let slot = 0; slot < RING_ENTRIES; slot++) post(POSTED_RING, slot);

/** Without a status the command timed out, and `params` are those that were sent. */
export interface Reply {
  readonly status?: number;
  readonly params: Uint8Array;
}

function setUpRing(bus: Bus, ring: RingRegisters, address: number): void {
  bus.write(ring.head, 0);
  bus.write(ring.tail, 0);
  bus.write(ring.length, RING_ENTRIES + QUEUE_LENGTH.ENABLE);
  bus.write(ring.baseLow, address);
  bus.write(ring.baseHigh, 0);
}

export class HostQueues {
  /** Notified at each interrupt. */
  readonly interrupts: Signal = new Signal();
  /** True from `open` to `close`. */
  isOpen = false;
  readonly #bus: Bus;
  readonly #memory = new HostMemory(receiveBuffer(RING_ENTRIES));
  readonly #sendRing = new Uint8Array(RING_BYTES);
  readonly #receiveRing = new Uint8Array(RING_BYTES);
  readonly #sending = new Mutex();
  #nextToSend = 0;
  #nextToReceive = 0;

  constructor(bus: Bus) {
    this.#bus = bus;
    this.#memory.map(ADDRESS.SEND_RING, this.#sendRing);
    this.#memory.map(ADDRESS.RECEIVE_RING, this.#receiveRing);
  }

  open(): void {
    const bus = this.#bus;
    bus.attach(this.#memory, () => {
      armInterrupt(bus);
      this.interrupts.notify();
    });
    enableFunction(bus);
    this.#nextToSend = this.#nextToReceive = 0;
    this.#receiveRing.set(POSTED_RING);
    setUpRing(bus, ADMINQ.send, ADDRESS.SEND_RING);
    setUpRing(bus, ADMINQ.receive, ADDRESS.RECEIVE_RING);
    bus.write(ADMINQ.receive.tail, RING_ENTRIES - 1);
    this.isOpen = true;
  }

  /** False once the card has dropped the queues, as it does at a reset. */
  get alive(): boolean {
    return this.isOpen && this.#bus.read(ADMINQ.send.length) >= QUEUE_LENGTH.ENABLE;
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#bus.write(ADMINQ.send.length, 0);
    this.#bus.write(ADMINQ.receive.length, 0);
    this.interrupts.notify();
  }

  /** Sends one command at a time. Throws only for a command that never reached the ring. */
  *send(command: Command): Task<Reply> {
    if (!this.#sending.tryTake()) yield* this.#sending.take();
    try {
      const at = this.#nextToSend * DESCRIPTOR.size;
      this.#submit(command, at);
      const head = this.#nextToSend;
      const answered = this.#hasReached(head) || (yield* this.#pollHead(head));
      this.#memory.unmap(ADDRESS.SEND_BUFFER);
      if (!answered) return { params: command.params };
      const status = DESCRIPTOR.get(this.#sendRing, "status", at) & STATUS_MASK;
      return { status, params: readParams(this.#sendRing, at) };
    } finally {
      this.#sending.release();
    }
  }

  #submit({ opcode, flags, params, buffer }: Command, at: number): void {
    if (!this.isOpen) {
      throw new IcefsError("EIO", "the AdminQ is shut down; unbind and bind the driver");
    }
    if (buffer && (buffer.length === 0 || buffer.length > MAX_BUFFER_BYTES)) {
      throw new IcefsError("EINVAL", `an AdminQ buffer has 1 to 4096 bytes, not ${buffer.length}`);
    }
    const ring = this.#sendRing;
    ring.set(params, at + PARAMS_OFFSET);
    if (buffer) {
      flags |= bufferFlags(buffer.length);
      this.#memory.map(ADDRESS.SEND_BUFFER, buffer);
      DESCRIPTOR.write(ring, { addressHigh: 0, addressLow: ADDRESS.SEND_BUFFER }, at);
    }
    DESCRIPTOR.write(ring, { flags, opcode, length: buffer?.length ?? 0, status: 0 }, at);
    this.#nextToSend = (this.#nextToSend + 1) % RING_ENTRIES;
    this.#bus.write(ADMINQ.send.tail, this.#nextToSend);
  }

  /** A command has ended when the head has passed it. */
  #hasReached(head: number): boolean {
    // A reset zeroes the head of a queue that it has dropped.
    return this.isOpen && (head > 0 || this.alive) && this.#bus.read(ADMINQ.send.head) === head;
  }

  /** False if it never gets there. */
  *#pollHead(head: number): Task<boolean> {
    const until = (): boolean => !this.isOpen;
    let timeoutUs: number = POLL_US.FIRST;
    for (let leftUs = COMMAND_TIMEOUT_US; leftUs > 0 && this.isOpen;) {
      yield { signal: this.interrupts, until, timeoutUs };
      if (this.#hasReached(head)) return true;
      leftUs -= timeoutUs;
      timeoutUs = Math.min(2 * timeoutUs, POLL_US.LONGEST, leftUs);
    }
    return false;
  }

  /** The oldest event that has not been taken yet. */
  receive(): AdminEvent | undefined {
    const slot = this.#nextToReceive;
    if (!this.alive || this.#bus.read(ADMINQ.receive.head) === slot) return undefined;
    const at = slot * DESCRIPTOR.size;
    const { opcode, status, length } = DESCRIPTOR.decode(this.#receiveRing, at);
    const data = length > 0 ? this.#memory.page(receiveBuffer(slot)).subarray(0, length) : NO_BYTES;
    const params = readParams(this.#receiveRing, at);
    this.#memory.recycle(receiveBuffer(slot));
    post(this.#receiveRing, slot);
    this.#bus.write(ADMINQ.receive.tail, slot);
    this.#nextToReceive = (slot + 1) % RING_ENTRIES;
    return { opcode, status, params, data };
  }

  /** Whether firmware has found the receive ring full since the last call. */
  takeOverflow(): boolean {
    if (!this.isOpen) return false;
    const length = this.#bus.read(ADMINQ.receive.length);
    if (!(length & QUEUE_LENGTH.OVERFLOW)) return false;
    this.#bus.write(ADMINQ.receive.length, length - QUEUE_LENGTH.OVERFLOW);
    return true;
  }
}
