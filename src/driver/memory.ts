import type { Memory } from "../protocol/bus.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";

export const MEMORY_START = 0x10000;

/**
 * Host memory as the card addresses it. A page is backed only while it is in use, since a receive
 * ring posts 192 buffers and seldom needs more than one.
 */
export class HostMemory implements Memory {
  readonly #pages = new Map<number, Uint8Array>();
  readonly #spare: Uint8Array[] = [];
  readonly #end: number;

  /** Its addresses go from `MEMORY_START` up to `end`. */
  constructor(end: number) {
    this.#end = end;
  }

  map(address: number, bytes: Uint8Array): void {
    this.#pages.set(address, bytes);
  }

  /** Only from the start of what `map` was given, or of a page. */
  at(address: number, length: number): Uint8Array | undefined {
    if (address < MEMORY_START || address >= this.#end) return undefined;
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
