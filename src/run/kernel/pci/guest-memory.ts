import { check, cText, libc, SEEK } from "../../../os/libc.ts";
import type { Memory } from "../../../protocol/bus.ts";
import { sys } from "../syscalls.ts";

const MEMFD = { CLOEXEC: 0x1, ALLOW_SEALING: 0x2, EXEC: 0x10 } as const;
const ADD_SEALS = 1033;
const SEAL_SHRINK = 0x2;
const READ_AND_WRITE = 0x3;
const MAP = { SHARED: 0x1, PRIVATE: 0x2, FIXED: 0x10, ANONYMOUS: 0x20, NORESERVE: 0x4000 } as const;
const MAP_FAILED = 2n ** 64n - 1n;

/**
 * The guest's memory, as the cards reach it: a DMA address is an offset in this file. The guest gives
 * it its size, and cannot shrink it, which would make our next access a SIGBUS.
 */
export class GuestMemory implements Memory {
  readonly fd: number;
  #mapping: Deno.PointerValue = null;
  #buffer = new ArrayBuffer(0);

  constructor() {
    const create = (flags: number): number =>
      sys.memfd_create(cText("icefs-guest"), MEMFD.CLOEXEC | MEMFD.ALLOW_SEALING | flags);
    // Hosts since Linux 6.3 may want to be told that code runs from it; older ones refuse the flag.
    const fd = create(MEMFD.EXEC);
    this.fd = check(fd >= 0 ? fd : create(0), "make the guest's memory");
    check(libc.fcntl(this.fd, ADD_SEALS, SEAL_SHRINK), "seal the guest's memory");
  }

  /** Once the guest has given it a size. */
  map(): void {
    if (this.#mapping) return;
    const bytes = BigInt(libc.lseek(this.fd, 0n, SEEK.END));
    const mapping = sys.mmap(null, bytes, READ_AND_WRITE, MAP.SHARED, this.fd, 0n);
    if (Deno.UnsafePointer.value(mapping) === MAP_FAILED) check(-1, "map the guest's memory");
    this.#mapping = mapping;
    this.#buffer = Deno.UnsafePointerView.getArrayBuffer(mapping!, Number(bytes));
  }

  at(address: number, length: number): Uint8Array | undefined {
    const exists = Number.isInteger(address) && Number.isInteger(length) && address >= 0 &&
      length >= 0 && address + length <= this.#buffer.byteLength;
    return exists ? new Uint8Array(this.#buffer, address, length) : undefined;
  }

  close(): void {
    // A card may still hold a view, so empty pages take the mapping's place.
    const flags = MAP.PRIVATE | MAP.FIXED | MAP.ANONYMOUS | MAP.NORESERVE;
    const bytes = BigInt(this.#buffer.byteLength);
    if (this.#mapping) sys.mmap(this.#mapping, bytes, READ_AND_WRITE, flags, -1, 0n);
    this.#buffer = new ArrayBuffer(0);
    libc.close(this.fd);
  }
}
