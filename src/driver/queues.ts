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
import { HostMemory } from "./memory.ts";
import { armInterrupt, enableFunction } from "./pci.ts";

const RING_ENTRIES = 192;
export const COMMAND_TIMEOUT_US = 1_000_000;
/** The wait between two looks at the head doubles from the first to the second of these. */
const POLL_US = { FIRST: 500, LONGEST: 50_000 } as const;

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
  readonly #memory = new HostMemory();
  readonly #sendRing = new Uint8Array(RING_ENTRIES * DESCRIPTOR.size);
  readonly #receiveRing = new Uint8Array(RING_ENTRIES * DESCRIPTOR.size);
  readonly #sendRingAddress = this.#memory.reserve(2);
  readonly #receiveRingAddress = this.#memory.reserve(2);
  readonly #sendBuffer = this.#memory.reserve(1);
  readonly #receiveBuffers = this.#memory.reserve(RING_ENTRIES);
  readonly #sending = new Mutex();
  #nextToSend = 0;
  #nextToReceive = 0;

  constructor(bus: Bus) {
    this.#bus = bus;
    this.#memory.map(this.#sendRingAddress, this.#sendRing);
    this.#memory.map(this.#receiveRingAddress, this.#receiveRing);
  }

  open(): void {
    const bus = this.#bus;
    bus.attach(this.#memory, () => {
      armInterrupt(bus);
      this.interrupts.notify();
    });
    enableFunction(bus);
    this.#nextToSend = this.#nextToReceive = 0;
    for (let slot = 0; slot < RING_ENTRIES; slot++) this.#post(slot);
    setUpRing(bus, ADMINQ.send, this.#sendRingAddress);
    setUpRing(bus, ADMINQ.receive, this.#receiveRingAddress);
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
  send(command: Command): Task<Reply> {
    return this.#sending.hold(this.#exchange(command));
  }

  *#exchange({ opcode, flags, params, buffer }: Command): Task<Reply> {
    if (!this.isOpen) {
      throw new IcefsError("EIO", "the AdminQ is shut down; unbind and bind the driver");
    }
    if (buffer && (buffer.length === 0 || buffer.length > MAX_BUFFER_BYTES)) {
      throw new IcefsError("EINVAL", `an AdminQ buffer has 1 to 4096 bytes, not ${buffer.length}`);
    }
    const ring = this.#sendRing;
    const at = this.#nextToSend * DESCRIPTOR.size;
    ring.set(params, at + PARAMS_OFFSET);
    if (buffer) {
      flags |= bufferFlags(buffer.length);
      this.#memory.map(this.#sendBuffer, buffer);
      DESCRIPTOR.write(ring, { addressHigh: 0, addressLow: this.#sendBuffer }, at);
    }
    DESCRIPTOR.write(ring, { flags, opcode, length: buffer?.length ?? 0, status: 0 }, at);
    this.#nextToSend = (this.#nextToSend + 1) % RING_ENTRIES;
    this.#bus.write(ADMINQ.send.tail, this.#nextToSend);

    const head = this.#nextToSend;
    const answered = this.#hasReached(head) || (yield* this.#pollHead(head));
    this.#memory.unmap(this.#sendBuffer);
    if (!answered) return { params };
    return { status: DESCRIPTOR.get(ring, "status", at) & 0xff, params: readParams(ring, at) };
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
    const data = length > 0
      ? this.#memory.page(this.#bufferOf(slot)).subarray(0, length)
      : NO_BYTES;
    const params = readParams(this.#receiveRing, at);
    this.#post(slot);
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

  #bufferOf(slot: number): number {
    return this.#receiveBuffers + slot * MAX_BUFFER_BYTES;
  }

  #post(slot: number): void {
    const addressLow = this.#bufferOf(slot);
    this.#memory.recycle(addressLow);
    DESCRIPTOR.write(
      this.#receiveRing,
      { flags: bufferFlags(MAX_BUFFER_BYTES), length: MAX_BUFFER_BYTES, addressLow },
      slot * DESCRIPTOR.size,
    );
  }
}
