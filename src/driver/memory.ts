import type { Memory } from "../protocol/bus.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";

const START = 0x10000;

/**
 * Host memory as the card addresses it. A page is backed only while it is in use, since a receive
 * ring posts 192 buffers and seldom needs more than one.
 */
export class HostMemory implements Memory {
  readonly #pages = new Map<number, Uint8Array>();
  readonly #spare: Uint8Array[] = [];
  #end = START;

  /** Sets aside the addresses of `count` pages, and returns the first. */
  reserve(count: number): number {
    const address = this.#end;
    this.#end += count * MAX_BUFFER_BYTES;
    return address;
  }

  map(address: number, bytes: Uint8Array): void {
    this.#pages.set(address, bytes);
  }

  /** Only from the start of what `map` was given, or of a page that `reserve` gave out. */
  at(address: number, length: number): Uint8Array | undefined {
    if (address < START || address >= this.#end) return undefined;
    const page = this.page(address);
    if (length > page.length) return undefined;
    return length === page.length ? page : page.subarray(0, length);
  }

  page(address: number): Uint8Array {
    let page = this.#pages.get(address);
    if (!page) this.map(address, page = this.#spare.pop() ?? new Uint8Array(MAX_BUFFER_BYTES));
    return page;
  }

  unmap(address: number): void {
    this.#pages.delete(address);
  }

  /** Takes back a page that `page` made. */
  recycle(address: number): void {
    const page = this.#pages.get(address);
    if (page) this.#spare.push(page);
    this.unmap(address);
  }
}
