/** The driver's end of the send and receive rings. */

import { NO_BYTES } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";
import { Mutex, Signal, type Task, waitFor } from "../base/task.ts";
import { type Bus, HostMemory, QUEUE_LENGTH, REG } from "../protocol/bus.ts";
import {
  type AdminEvent,
  bufferFlags,
  type Command,
  DESCRIPTOR,
  FLAG,
  MAX_BUFFER_BYTES,
  PARAMS_OFFSET,
  readParams,
} from "../protocol/descriptor.ts";

const RING_ENTRIES = 192;
export const COMMAND_TIMEOUT_US = 1_000_000;

/** Without a status the command timed out, and `params` are those that were sent. */
export interface Reply {
  readonly status?: number;
  readonly params: Uint8Array;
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
    bus.attach(this.#memory, () => this.interrupts.notify());
    this.#nextToSend = this.#nextToReceive = 0;
    for (let slot = 0; slot < RING_ENTRIES; slot++) this.#post(slot);
    bus.write(REG.ATQBAL, this.#sendRingAddress);
    bus.write(REG.ATQLEN, RING_ENTRIES + QUEUE_LENGTH.ENABLE);
    bus.write(REG.ARQBAL, this.#receiveRingAddress);
    bus.write(REG.ARQLEN, RING_ENTRIES + QUEUE_LENGTH.ENABLE);
    bus.write(REG.ARQT, RING_ENTRIES - 1);
    this.isOpen = true;
  }

  /** False once the card has dropped the queues, as it does at a reset. */
  get alive(): boolean {
    return this.isOpen && this.#bus.read(REG.ATQLEN) >= QUEUE_LENGTH.ENABLE;
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#bus.write(REG.ATQLEN, 0);
    this.#bus.write(REG.ARQLEN, 0);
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
    this.#bus.write(REG.ATQT, this.#nextToSend);

    const answered = (): boolean => (DESCRIPTOR.get(ring, "flags", at) & FLAG.DD) !== 0;
    yield* waitFor({
      signal: this.interrupts,
      until: () => answered() || !this.isOpen,
      timeoutUs: COMMAND_TIMEOUT_US,
    });
    this.#memory.unmap(this.#sendBuffer);
    if (!answered()) return { params };
    return { status: DESCRIPTOR.get(ring, "status", at) & 0xff, params: readParams(ring, at) };
  }

  /** The oldest event that has not been taken yet. */
  receive(): AdminEvent | undefined {
    const slot = this.#nextToReceive;
    if (!this.alive || this.#bus.read(REG.ARQH) === slot) return undefined;
    const at = slot * DESCRIPTOR.size;
    const { opcode, status, length } = DESCRIPTOR.decode(this.#receiveRing, at);
    const data = length > 0 ? this.#memory.at(this.#bufferOf(slot)).subarray(0, length) : NO_BYTES;
    const params = readParams(this.#receiveRing, at);
    this.#post(slot);
    this.#bus.write(REG.ARQT, slot);
    this.#nextToReceive = (slot + 1) % RING_ENTRIES;
    return { opcode, status, params, data };
  }

  /** Whether firmware has found the receive ring full since the last call. */
  takeOverflow(): boolean {
    if (!this.isOpen) return false;
    const length = this.#bus.read(REG.ARQLEN);
    if (!(length & QUEUE_LENGTH.OVERFLOW)) return false;
    this.#bus.write(REG.ARQLEN, length - QUEUE_LENGTH.OVERFLOW);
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
