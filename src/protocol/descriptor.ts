/** The 32-byte descriptor that carries every command, reply and event. */

import { copyBytes, hex } from "../base/bytes.ts";
import { Layout } from "../base/layout.ts";

export const PARAMS_OFFSET = 16;
export const PARAMS_BYTES = 16;
export const MAX_BUFFER_BYTES = 4096;
/** Buffers above this size need the LB flag. */
const LARGE_BUFFER_BYTES = 512;

/** With a buffer, the last eight bytes of the parameters hold its address. */
export const DESCRIPTOR = new Layout(32, {
  flags: [0, 2],
  opcode: [2, 2],
  length: [4, 2],
  status: [6, 2],
  cookieHigh: [8, 4],
  cookieLow: [12, 4],
  addressHigh: [24, 4],
  addressLow: [28, 4],
});

export const FLAG = {
  DD: 0x0001,
  CMP: 0x0002,
  ERR: 0x0004,
  LB: 0x0200,
  RD: 0x0400,
  BUF: 0x1000,
  /** No interrupt at the command's end: the driver polls. */
  SI: 0x2000,
} as const;

/** Firmware's status codes, which are not Linux's errnos. */
export const STATUS = {
  OK: 0,
  EPERM: 1,
  ENOENT: 2,
  ESRCH: 3,
  EINTR: 4,
  EIO: 5,
  ENXIO: 6,
  E2BIG: 7,
  EAGAIN: 8,
  ENOMEM: 9,
  EACCES: 10,
  EFAULT: 11,
  EBUSY: 12,
  EEXIST: 13,
  EINVAL: 14,
  ENOTTY: 15,
  ENOSPC: 16,
  ENOSYS: 17,
  ERANGE: 18,
  EFLUSHED: 19,
  BAD_ADDR: 20,
  EMODE: 21,
  EFBIG: 22,
  ESBCOMP: 23,
  ENOSEC: 24,
  EBADSIG: 25,
  ESVN: 26,
  EBADMAN: 27,
  EBADBUF: 28,
} as const;

const STATUS_NAMES = new Map<number, string>(
  Object.entries(STATUS).map(([name, value]) => [value, name]),
);

export function statusName(status: number): string {
  return STATUS_NAMES.get(status) ?? String(status);
}

/** An opcode or flags, as the trace shows them: `0xFF30`. */
export function hexWord(value: number): string {
  return `0x${hex(value, 4).toUpperCase()}`;
}

/** The flags that announce a buffer of this size. */
export function bufferFlags(length: number): number {
  return FLAG.BUF | (length > LARGE_BUFFER_BYTES ? FLAG.LB : 0);
}

export function readParams(ring: Uint8Array, at: number): Uint8Array {
  return copyBytes(ring, at + PARAMS_OFFSET, PARAMS_BYTES);
}

/** What the driver asks. */
export interface Command {
  readonly opcode: number;
  readonly flags: number;
  readonly params: Uint8Array;
  /** Read by firmware with the RD flag, and otherwise filled by it. */
  readonly buffer?: Uint8Array;
  readonly cookieHigh?: number;
  readonly cookieLow?: number;
}

/** What firmware says of its own accord. */
export interface AdminEvent {
  readonly opcode: number;
  readonly status: number;
  readonly params: Uint8Array;
  /** Valid only until the next event. */
  readonly data: Uint8Array;
  readonly cookieHigh?: number;
  readonly cookieLow?: number;
}
