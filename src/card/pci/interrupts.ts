/** A function's MSI-X table, and the way from a cause to a message. */

import {
  CAUSE_CONTROL,
  DYNAMIC_CONTROL,
  MSIX_ENTRY,
  MSIX_ENTRY_MASKED,
} from "../../protocol/interrupts.ts";
import { MSIX_CONTROL } from "../../protocol/pci-config.ts";
import type { ConfigSpace } from "./config-space.ts";

export class Interrupts {
  /** Sends a message to the host. */
  signal = (_data: number): void => {};
  readonly #vectors: number;
  readonly #config: ConfigSpace;
  /** Only the words that differ from those after a reset, since a driver uses few vectors. */
  readonly #table = new Map<number, number>();
  readonly #armed = new Set<number>();
  readonly #pending = new Set<number>();

  constructor(vectors: number, config: ConfigSpace) {
    this.#vectors = vectors;
    this.#config = config;
  }

  readTable(offset: number): number {
    return this.#table.get(offset) ?? initialWord(offset);
  }

  writeTable(offset: number, value: number): void {
    if (offset % 4 !== 0 || offset >= this.#vectors * MSIX_ENTRY.SIZE) return;
    if (value === initialWord(offset)) this.#table.delete(offset);
    else this.#table.set(offset, value);
    this.deliver();
  }

  /** A write to a vector's dynamic control register. */
  control(vector: number, value: number): void {
    if (vector >= this.#vectors) return;
    if (!(value & DYNAMIC_CONTROL.KEEP_ARMING)) {
      if (value & DYNAMIC_CONTROL.ARM) this.#armed.add(vector);
      else this.#armed.delete(vector);
    }
    if (value & DYNAMIC_CONTROL.TRIGGER) this.#pending.add(vector);
    this.deliver();
  }

  /** Raises the vector that a cause's control register names, if it enables the cause. */
  raiseCause(control: number): void {
    if (control & CAUSE_CONTROL.ENABLE) this.raise(control & CAUSE_CONTROL.VECTOR);
  }

  raise(vector: number): void {
    if (vector < this.#vectors) this.#pending.add(vector);
    this.deliver();
  }

  /** Sends what is pending and no longer held back. A vector then waits to be armed again. */
  deliver(): void {
    if (this.#pending.size === 0) return;
    const control = this.#config.msixControl & (MSIX_CONTROL.ENABLE | MSIX_CONTROL.MASK_ALL);
    if (control !== MSIX_CONTROL.ENABLE) return;
    for (const vector of this.#pending) {
      const entry = vector * MSIX_ENTRY.SIZE;
      if (this.readTable(entry + MSIX_ENTRY.CONTROL) & MSIX_ENTRY_MASKED) continue;
      if (!this.#armed.delete(vector)) continue;
      this.#pending.delete(vector);
      this.signal(this.readTable(entry + MSIX_ENTRY.DATA));
    }
  }

  reset(): void {
    this.#table.clear();
    this.#armed.clear();
    this.#pending.clear();
  }
}

function initialWord(offset: number): number {
  return offset % MSIX_ENTRY.SIZE === MSIX_ENTRY.CONTROL ? MSIX_ENTRY_MASKED : 0;
}
