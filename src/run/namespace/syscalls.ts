/** The system calls that only `icefs run` needs. */

import { lazyLibc } from "../../os/lazy-libc.ts";
import { check, cTextArray } from "../../os/libc.ts";
import { startedWith } from "../environment.ts";

export const sys = lazyLibc({
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  socketpair: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  listen: { parameters: ["i32", "i32"], result: "i32" },
  accept4: { parameters: ["i32", "buffer", "buffer", "i32"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  getsockopt: { parameters: ["i32", "i32", "i32", "buffer", "buffer"], result: "i32" },
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  sendto: { parameters: ["i32", "buffer", "usize", "i32", "buffer", "u32"], result: "i32" },
  sendmsg: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  recvmsg: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  ioctl: { parameters: ["i32", "u64", "buffer"], result: "i32" },
  process_vm_readv: {
    parameters: ["i32", "buffer", "usize", "buffer", "usize", "usize"],
    result: "i32",
  },
  process_vm_writev: {
    parameters: ["i32", "buffer", "usize", "buffer", "usize", "usize"],
    result: "i32",
  },
  mount: { parameters: ["buffer", "buffer", "buffer", "u64", "buffer"], result: "i32" },
  setns: { parameters: ["i32", "i32"], result: "i32" },
  prctl: { parameters: ["i32", "u64"], result: "i32" },
  memfd_create: { parameters: ["buffer", "u32"], result: "i32" },
  pipe2: { parameters: ["buffer", "i32"], result: "i32" },
  unshare: { parameters: ["i32"], result: "i32" },
  execvpe: { parameters: ["buffer", "buffer", "buffer"], result: "i32" },
  signal: { parameters: ["i32", "pointer"], result: "pointer" },
  kill: { parameters: ["i32", "i32"], result: "i32" },
  getrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  // These four have no wrapper in older C libraries, so each takes its number first.
  seccomp: { name: "syscall", parameters: ["i64", "u64", "u64", "buffer"], result: "i32" },
  pidfd_open: { name: "syscall", parameters: ["i64", "i64", "u64"], result: "i32" },
  open_tree: { name: "syscall", parameters: ["i64", "i64", "buffer", "u64"], result: "i32" },
  move_mount: {
    name: "syscall",
    parameters: ["i64", "i64", "buffer", "i64", "buffer", "u64"],
    result: "i32",
  },
});

const SHARED = { io_uring_setup: 425, open_tree: 428, move_mount: 429, pidfd_open: 434 };

/** The audit number of this processor's ABI, and its call numbers. */
export const { ARCH, NUMBER } = Deno.build.arch === "aarch64"
  ? {
    ARCH: 0xc00000b7,
    NUMBER: {
      statfs: 43,
      fstatfs: 44,
      delete_module: 106,
      seccomp: 277,
      ...SHARED,
    },
  }
  : {
    ARCH: 0xc000003e,
    NUMBER: {
      statfs: 137,
      fstatfs: 138,
      delete_module: 176,
      seccomp: 317,
      ...SHARED,
    },
  };

export const AF_NETLINK = 16;
export const NETLINK_GENERIC = 16;
export const SIOCETHTOOL = 0x8946;

/** A descriptor that is readable once the process has ended, and negative if it has gone already. */
export function endOf(pid: number): number {
  return sys.pidfd_open(BigInt(NUMBER.pidfd_open), BigInt(pid), 0n);
}

export function watchProcess(pid: number): number {
  return check(endOf(pid), "watch the command");
}

/** Becomes another program. Returns -1 if it cannot. */
export function exec(words: Uint8Array[], entries = startedWith("environ")): number {
  return sys.execvpe(words[0], cTextArray(words), cTextArray(entries));
}
