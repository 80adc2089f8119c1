/** The C library, for what Deno has no call for. Only x86-64 and arm64 Linux are supported. */

import { concat, latin1, NO_BYTES, utf8 } from "../base/bytes.ts";
import { codeOfErrno, IcefsError } from "../base/errors.ts";
import { printable } from "../base/printable.ts";
import { lazyLibc } from "./lazy-libc.ts";

const PPOLL = {
  name: "ppoll",
  parameters: ["buffer", "u32", "buffer", "pointer"],
  result: "i32",
} as const;

export const libc = lazyLibc({
  __errno_location: { parameters: [], result: "pointer" },
  strerror: { parameters: ["i32"], result: "pointer" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  write: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  lseek: { parameters: ["i32", "i64", "i32"], result: "i64" },
  dup2: { parameters: ["i32", "i32"], result: "i32" },
  fcntl: { parameters: ["i32", "i32", "i32"], result: "i32" },
  eventfd: { parameters: ["u32", "i32"], result: "i32" },
  readlink: { parameters: ["buffer", "buffer", "usize"], result: "i32" },
  access: { parameters: ["buffer", "i32"], result: "i32" },
  umount2: { parameters: ["buffer", "i32"], result: "i32" },
  getuid: { parameters: [], result: "u32" },
  geteuid: { parameters: [], result: "u32" },
  getgid: { parameters: [], result: "u32" },
  sched_yield: { parameters: [], result: "i32" },
  ppoll: PPOLL,
  ppollLater: { ...PPOLL, nonblocking: true },
});

export const OPEN = {
  READ: 0,
  WRITE: 1,
  READ_WRITE: 2,
  TRUNCATE: 0o1000,
  NONBLOCK: 0o4000,
  DIRECT: Deno.build.arch === "aarch64" ? 0o200000 : 0o40000,
  CLOEXEC: 0o2000000,
  PATH: 0o10000000,
} as const;
export const ACCESS = { EXISTS: 0, WRITE: 2, READ: 4 } as const;
export const SEEK = { CURRENT: 1, END: 2 } as const;
export const FCNTL = { GET_FD: 1, SET_FD: 2, SET_FL: 4, CLOEXEC: 1 } as const;
export const POLL = { IN: 0x1, PRI: 0x2, OUT: 0x4, HUP: 0x10 } as const;

const errnoCell = new Int32Array(
  Deno.UnsafePointerView.getArrayBuffer(libc.__errno_location()!, 4),
);

/** Of the last call that failed on this thread. */
export function errno(): number {
  return errnoCell[0];
}

export function strerror(number: number): string {
  return Deno.UnsafePointerView.getCString(libc.strerror(number)!);
}

/** Passes a call's result on, or throws for -1. */
export function check(result: number, action: string): number {
  if (result >= 0) return result;
  const number = errno();
  throw new IcefsError(codeOfErrno(number), `cannot ${action}: ${strerror(number)}`);
}

export function cText(text: string): Uint8Array {
  return utf8(`${text}\0`);
}

export function addressOf(bytes: Uint8Array | BigUint64Array): bigint {
  return Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes));
}

/** A NULL-ended `char **`, with the strings behind it in the same buffer so that they live as long. */
export function cTextArray(texts: readonly Uint8Array[]): Uint8Array {
  const table = new Uint8Array(8 * (texts.length + 1));
  const whole = concat([table, ...texts]);
  const pointers = new BigUint64Array(whole.buffer, 0, texts.length);
  let address = addressOf(whole) + BigInt(table.length);
  texts.forEach((text, i) => {
    pointers[i] = address;
    address += BigInt(text.length);
  });
  return whole;
}

export function canAccess(path: string, mode: number = ACCESS.EXISTS): boolean {
  return libc.access(cText(path), mode) === 0;
}

export function openFd(path: string, flags: number): number {
  return check(libc.open(cText(path), flags | OPEN.CLOEXEC), `open ${path}`);
}

export function keepAcrossExec(fd: number): void {
  libc.fcntl(fd, FCNTL.SET_FD, 0);
}

/** Deno's own calls would ask for every permission to read a file under /proc. */
export function readSystemFile(path: string): Uint8Array {
  const fd = openFd(path, OPEN.READ);
  try {
    const parts = [NO_BYTES];
    do {
      const part = new Uint8Array(0x4000);
      parts.push(part.subarray(0, check(libc.read(fd, part, BigInt(part.length)), `read ${path}`)));
    } while (parts.at(-1)!.length > 0);
    return concat(parts);
  } finally {
    libc.close(fd);
  }
}

export function readLink(path: string): string | undefined {
  const target = new Uint8Array(4096);
  const length = libc.readlink(cText(path), target, BigInt(target.length));
  return length < 0 ? undefined : new TextDecoder().decode(target.subarray(0, length));
}

/** The events that a descriptor has now. */
function pollOne(fd: number, events: number): number {
  const entry = Int32Array.of(fd, events);
  const timeout = new BigInt64Array(2);
  return libc.ppoll(entry, 1, timeout, null) > 0 ? entry[1] >>> 16 : 0;
}

/** Which of the descriptors is readable first, or -1 once the time, under a second, is up. */
export function firstReadable(fds: readonly number[], ms?: number): number {
  const entries = Int32Array.from(fds.flatMap((fd) => [fd, POLL.IN]));
  const timeout = ms === undefined ? null : BigInt64Array.of(0n, BigInt(ms * 1e6));
  while (libc.ppoll(entries, fds.length, timeout, null) < 0);
  return fds.findIndex((_, i) => entries[2 * i + 1] >>> 16 !== 0);
}

/** A line for standard error. It is dropped if nobody is reading: a server must never wait for that. */
export function tell(message: string): void {
  if (pollOne(2, POLL.OUT) !== POLL.OUT) return;
  const line = utf8(`icefs: ${printable(message).slice(0, 2000)}\n`);
  libc.write(2, line, BigInt(line.length));
}

/** A bit set from a process's status, such as `CapEff`, as the numbers of its bits. */
export function statusBits(field: string, pid: number | "self" = "self"): number[] {
  const digits = new RegExp(`^${field}:\\s*(\\w+)`, "m").exec(
    latin1(readSystemFile(`/proc/${pid}/status`)),
  )?.[1];
  const bits = BigInt(`0x${digits ?? 0}`);
  return Array.from({ length: 64 }, (_, bit) => bit).filter((bit) => bits >> BigInt(bit) & 1n);
}
