/** A function's configuration space: its bytes, which bits a host may change, and the lists in it. */

import { setUint } from "../../base/bytes.ts";
import {
  CONFIG_BYTES,
  CONFIG_HEADER,
  EXTENDED_CONFIG,
  MSIX,
  PCI_CAPABILITY,
  PCI_COMMAND,
} from "../../protocol/pci-config.ts";

/** A capability, or with `at` 0 the header. */
export interface PciCapability {
  readonly id: number;
  readonly at: number;
  /** Of an extended capability. Default: 1. */
  readonly version?: number;
  /** As they are after a reset. The id and the pointer to the next are filled in. */
  readonly bytes: Uint8Array;
  /** The bits that a host may set and clear. */
  readonly writable?: Uint8Array;
  /** The bits that a host clears by writing ones. */
  readonly clearable?: Uint8Array;
  /** Gets its live bytes after each write to them, and that write's place among them. */
  written?(bytes: Uint8Array, access: { offset: number; length: number }): void;
}

export class ConfigSpace {
  readonly bytes: Uint8Array = new Uint8Array(CONFIG_BYTES);
  #parts: readonly PciCapability[] = [];

  get allowsDma(): boolean {
    return (CONFIG_HEADER.get(this.bytes, "command") & PCI_COMMAND.BUS_MASTER) !== 0;
  }

  get msixControl(): number {
    return MSIX.get(this.bytes, "control", PCI_CAPABILITY.MSIX.at);
  }

  /** Lays it out anew. With `keep`, what the host has set stays. */
  build(parts: readonly PciCapability[], { keep }: { keep: boolean }): void {
    const space = this.bytes;
    this.#parts = parts.toSorted((a, b) => a.at - b.at);
    this.#parts.forEach(({ id, at, version = 1, bytes, writable }, i, all) => {
      if (keep && writable) bytes.forEach((byte, i) => this.#merge(at + i, byte, ~writable[i]));
      else space.set(bytes, at);
      const next = all[i + 1]?.at ?? 0;
      if (at === 0) CONFIG_HEADER.write(space, { capabilities: next });
      else if (at < EXTENDED_CONFIG) {
        setUint(space, at, 2, id | (next < EXTENDED_CONFIG ? next : 0) << 8);
      } else setUint(space, at, 4, id | version << 16 | next << 20);
    });
  }

  write(offset: number, data: Uint8Array): void {
    for (const { at, bytes, writable, clearable, written } of this.#parts) {
      const from = Math.max(offset, at);
      const to = Math.min(offset + data.length, at + bytes.length);
      if (from >= to) continue;
      for (let place = from; place < to; place++) {
        const byte = data[place - offset];
        this.#merge(place, byte, writable?.[place - at] ?? 0);
        this.#merge(place, 0, byte & (clearable?.[place - at] ?? 0));
      }
      written?.(this.bytes.subarray(at, at + bytes.length), {
        offset: from - at,
        length: to - from,
      });
    }
  }

  #merge(at: number, byte: number, mask: number): void {
    this.bytes[at] = this.bytes[at] & ~mask | byte & mask;
  }
}
