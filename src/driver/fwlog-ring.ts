import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { NO_BYTES } from "../base/bytes.ts";

/**
 * The driver's ring of log events. It has a slot of 4 KiB for each, however short, and it gives up
 * its oldest event as soon as one slot is left, so it holds its slots less two.
 *
 * Here the events lie end to end, so that a read is one range of bytes and needs no copy.
 */
export class LogRing {
  readonly #lengths: Uint16Array;
  #bytes = NO_BYTES;
  #start = 0;
  #end = 0;
  #oldest = 0;
  #count = 0;

  constructor(slots: number) {
    this.#lengths = new Uint16Array(slots);
  }

  /** Returns true if the oldest event had to go. */
  push(event: Uint8Array): boolean {
    const slots = this.#lengths.length;
    const full = this.#count === slots - 2;
    if (full) this.#dropOldest();
    if (this.#count === 0) this.#start = this.#end = 0;
    if (this.#end + event.length > this.#bytes.length) this.#makeRoom();
    this.#bytes.set(event, this.#end);
    this.#end += event.length;
    this.#lengths[(this.#oldest + this.#count++) % slots] = event.length;
    return full;
  }

  /** Takes whole events while each is strictly smaller than the room left. Valid until the next push. */
  take(room: number): Uint8Array {
    const from = this.#start;
    while (this.#count > 0 && this.#start - from + this.#lengths[this.#oldest] < room) {
      this.#dropOldest();
    }
    return this.#bytes.subarray(from, this.#start);
  }

  clear(): void {
    this.#count = 0;
  }

  #dropOldest(): void {
    this.#start += this.#lengths[this.#oldest];
    this.#oldest = (this.#oldest + 1) % this.#lengths.length;
    this.#count--;
  }

  /** Leaves as much free as is in use, so that each byte is moved about once. */
  #makeRoom(): void {
    const kept = this.#bytes.subarray(this.#start, this.#end);
    const wanted = 2 * (kept.length + MAX_BUFFER_BYTES);
    if (wanted > this.#bytes.length) this.#bytes = new Uint8Array(wanted);
    this.#bytes.set(kept);
    this.#start = 0;
    this.#end = kept.length;
  }
}
