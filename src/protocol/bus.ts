/** All that a driver can see of a card: registers, config space, shared memory and an interrupt. */

import { MAX_BUFFER_BYTES } from "./descriptor.ts";

export const REG = {
  ATQBAL: 0x80000,
  ATQLEN: 0x80200,
  ATQH: 0x80300,
  ATQT: 0x80400,
  ARQBAL: 0x80080,
  ARQLEN: 0x80280,
  ARQH: 0x80380,
  ARQT: 0x80480,
  PFGEN_CTRL: 0x91000,
  GLNVM_GENS: 0xb6100,
  GLGEN_RSTAT: 0xb8188,
  GLGEN_RTRIG: 0xb8190,
  PFINT_OICR: 0x16ca00,
} as const;

export const QUEUE_LENGTH = { MASK: 0x3ff, OVERFLOW: 2 ** 29, ENABLE: 2 ** 31 } as const;
export const PF_RESET = 0x1;
export const RESET_TRIGGER = { CORER: 0x1, GLOBR: 0x2 } as const;
export const RESET_STATE_MASK = 0x3;
export const RESET_TYPE_SHIFT = 2;
export const RESET_TYPE = { CORER: 1, GLOBR: 2, EMPR: 3 } as const;
/** In PFINT_OICR, which a read clears: a reset of the whole card has begun. */
export const CAUSE_GLOBAL_RESET = 2 ** 20;
/** In GLNVM_GENS: three bits, the base-2 logarithm of the Shadow RAM's size in KiB. */
export const SHADOW_RAM_SIZE_SHIFT = 5;

export interface Bus {
  read(register: number): number;
  write(register: number, value: number): void;
  /** The function's 4 KiB of PCI configuration space. */
  config(): Uint8Array;
  /** Lets the card reach this memory and raise this interrupt, in place of any before. */
  attach(memory: HostMemory, interrupt: () => void): void;
}

/**
 * Host memory as the card addresses it. A page is backed only while it is in use, since a receive
 * ring posts 192 buffers and seldom needs more than one.
 */
export class HostMemory {
  readonly #pages = new Map<number, Uint8Array>();
  readonly #spare: Uint8Array[] = [];
  #end = 0x10000;

  /** Sets aside the addresses of `count` pages, and returns the first. */
  reserve(count: number): number {
    const address = this.#end;
    this.#end += count * MAX_BUFFER_BYTES;
    return address;
  }

  map(address: number, bytes: Uint8Array): void {
    this.#pages.set(address, bytes);
  }

  /** The memory at an address that `reserve` gave out. */
  at(address: number): Uint8Array {
    let page = this.#pages.get(address);
    if (!page) this.map(address, page = this.#spare.pop() ?? new Uint8Array(MAX_BUFFER_BYTES));
    return page;
  }

  unmap(address: number): void {
    this.#pages.delete(address);
  }

  /** Takes back a page that `at` made. */
  recycle(address: number): void {
    const page = this.#pages.get(address);
    if (page) this.#spare.push(page);
    this.unmap(address);
  }
}
