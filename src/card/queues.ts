/** The card's end of the send and receive rings. */

import { HostMemory, QUEUE_LENGTH, REG } from "../protocol/bus.ts";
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

export interface Completion {
  readonly status?: number;
  /** Left out, the command's own parameters stay in the descriptor. */
  readonly params?: Uint8Array;
  /** How much of the buffer firmware filled. */
  readonly length?: number;
}

/** Handles a command. Never calling `complete` is how a command times out. */
export type Executor = (command: Command, complete: (completion: Completion) => void) => void;

class Ring {
  base = 0;
  entries = 0;
  head = 0;
  tail = 0;
  overflowed = false;

  get lengthRegister(): number {
    if (this.entries === 0) return 0;
    return this.entries + QUEUE_LENGTH.ENABLE + (this.overflowed ? QUEUE_LENGTH.OVERFLOW : 0);
  }

  set lengthRegister(value: number) {
    this.entries = value & QUEUE_LENGTH.ENABLE ? value & QUEUE_LENGTH.MASK : 0;
    this.overflowed = (value & QUEUE_LENGTH.OVERFLOW) !== 0;
    if (this.entries === 0) this.head = this.tail = 0;
  }

  /** Moves the head on, and returns the byte offset of the descriptor that it was at. */
  advance(): number {
    const at = this.head * DESCRIPTOR.size;
    this.head = (this.head + 1) % this.entries;
    return at;
  }
}

export class CardQueues {
  readonly #execute: Executor;
  readonly #send = new Ring();
  readonly #receive = new Ring();
  #memory = new HostMemory();
  #interrupt = (): void => {};
  /** Counts shutdowns, so that a late completion cannot land in a ring that was set up anew. */
  #epoch = 0;

  constructor(execute: Executor) {
    this.#execute = execute;
  }

  attach(memory: HostMemory, interrupt: () => void): void {
    this.#memory = memory;
    this.#interrupt = interrupt;
  }

  interrupt(): void {
    this.#interrupt();
  }

  disable(): void {
    this.write(REG.ATQLEN, 0);
    this.write(REG.ARQLEN, 0);
  }

  read(register: number): number {
    switch (register) {
      case REG.ATQLEN:
        return this.#send.lengthRegister;
      case REG.ATQH:
        return this.#send.head;
      case REG.ARQLEN:
        return this.#receive.lengthRegister;
      case REG.ARQH:
        return this.#receive.head;
      default:
        return 0;
    }
  }

  write(register: number, value: number): void {
    switch (register) {
      case REG.ATQBAL:
        this.#send.base = value;
        break;
      case REG.ARQBAL:
        this.#receive.base = value;
        break;
      case REG.ARQLEN:
        this.#receive.lengthRegister = value;
        break;
      case REG.ARQT:
        this.#receive.tail = value;
        break;
      case REG.ATQLEN:
        this.#send.lengthRegister = value;
        this.#epoch++;
        break;
      case REG.ATQT:
        while (value < this.#send.entries && this.#send.head !== value) this.#take();
    }
  }

  #take(): void {
    const ring = this.#memory.at(this.#send.base);
    const at = this.#send.advance();
    const { flags, opcode, length, addressLow } = DESCRIPTOR.decode(ring, at);
    const epoch = this.#epoch;
    const complete = ({ status = STATUS.OK, params, length: filled }: Completion): void => {
      if (epoch !== this.#epoch) return;
      if (params) ring.set(params, at + PARAMS_OFFSET);
      const done = FLAG.DD | FLAG.CMP | (status === STATUS.OK ? 0 : FLAG.ERR);
      DESCRIPTOR.write(ring, { flags: flags | done, status, length: filled ?? length }, at);
      this.#interrupt();
    };

    const announced = length > 0 ? bufferFlags(length) : 0;
    if (length > MAX_BUFFER_BYTES || (flags & (FLAG.BUF | FLAG.LB)) !== announced) {
      return complete({ status: STATUS.EINVAL });
    }
    const buffer = length > 0 ? this.#memory.at(addressLow).subarray(0, length) : undefined;
    this.#execute({ opcode, flags, params: readParams(ring, at), buffer }, complete);
  }

  /** Returns false, and loses the event, if the host has no buffer posted for it. */
  post({ opcode, status, params, data }: AdminEvent): boolean {
    const queue = this.#receive;
    if (queue.entries === 0) return false;
    if (queue.head === queue.tail) {
      queue.overflowed = true;
      return false;
    }
    const ring = this.#memory.at(queue.base);
    const at = queue.advance();
    if (data.length > 0) this.#memory.at(DESCRIPTOR.get(ring, "addressLow", at)).set(data);
    ring.set(params, at + PARAMS_OFFSET);
    // A failed completion reports through its status alone: the driver drops events marked ERR.
    const flags = FLAG.DD | FLAG.CMP | (data.length > 0 ? bufferFlags(data.length) : 0);
    DESCRIPTOR.write(ring, { flags, opcode, length: data.length, status }, at);
    this.#interrupt();
    return true;
  }
}
