/** The system calls that only a guest needs. User-Mode Linux runs on x86-64 alone. */

import { lazyLibc } from "../../os/lazy-libc.ts";
import { check, libc, OPEN } from "../../os/libc.ts";

export const sys = lazyLibc({
  socketpair: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  send: { parameters: ["i32", "buffer", "usize", "i32"], result: "i32" },
  recv: { parameters: ["i32", "buffer", "usize", "i32"], result: "i32" },
  shutdown: { parameters: ["i32", "i32"], result: "i32" },
  pipe2: { parameters: ["buffer", "i32"], result: "i32" },
  tee: { parameters: ["i32", "i32", "usize", "u32"], result: "i32" },
  pread: { parameters: ["i32", "buffer", "usize", "i64"], result: "i32" },
  ioctl: { parameters: ["i32", "u64", "buffer"], result: "i32" },
  isatty: { parameters: ["i32"], result: "i32" },
  tcdrain: { parameters: ["i32"], result: "i32" },
  kill: { parameters: ["i32", "i32"], result: "i32" },
  raise: { parameters: ["i32"], result: "i32" },
  sigaction: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  getrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  waitpid: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  memfd_create: { parameters: ["buffer", "u32"], result: "i32" },
  mmap: { parameters: ["pointer", "usize", "i32", "i32", "i32", "i64"], result: "pointer" },
});

export const MESSAGE = { PEEK: 0x2, DONT_WAIT: 0x40, NO_SIGNAL: 0x4000 } as const;
export const SOCKET = { STREAM: 1, SEQPACKET: 5 } as const;
const AF_UNIX = 1;
const SOL_SOCKET = 1;
const SO_SNDBUF = 7;
/** Linux grants as much of it as it allows. */
const SEND_BUFFER_BYTES = 1 << 20;

interface Ends {
  readonly ours: number;
  readonly theirs: number;
}

export function socketPair(type: number = SOCKET.SEQPACKET): Ends {
  const fds = new Int32Array(2);
  check(sys.socketpair(AF_UNIX, type | OPEN.CLOEXEC, 0, fds), "make a socket pair");
  for (const fd of fds) {
    sys.setsockopt(fd, SOL_SOCKET, SO_SNDBUF, Int32Array.of(SEND_BUFFER_BYTES), 4);
  }
  return { ours: fds[0], theirs: fds[1] };
}

/** The events that a descriptor has, or gets within `seconds`. */
export function eventsOf(fd: number, events: number, seconds = 0): number {
  const entry = Int32Array.of(fd, events);
  const timeout = BigInt64Array.of(BigInt(seconds), 0n);
  return libc.ppoll(entry, 1, timeout, null) > 0 ? entry[1] >>> 16 : 0;
}
