/** A system call that the filter has stopped, and the memory of the process that made it. */

import { getUint } from "../../base/bytes.ts";
import { IcefsError } from "../../base/errors.ts";
import { Layout } from "../../base/layout.ts";
import { addressOf, check, OPEN, readLink } from "../../os/libc.ts";
import { sys } from "./syscalls.ts";

const NUMBERS = {
  // x86-64, arm64
  read: [0, 63],
  write: [1, 64],
  ioctl: [16, 29],
  readv: [19, 65],
  writev: [20, 66],
  socket: [41, 198],
  sendto: [44, 206],
  recvfrom: [45, 207],
  sendmsg: [46, 211],
  recvmsg: [47, 212],
  bind: [49, 200],
  getsockname: [51, 204],
  setsockopt: [54, 208],
  syslog: [103, 116],
  recvmmsg: [299, 243],
  sendmmsg: [307, 269],
} as const;

/** The calls that reach a card or its log. */
export type CallName = keyof typeof NUMBERS;

export function numberOf(name: CallName): number {
  return NUMBERS[name][Deno.build.arch === "aarch64" ? 1 : 0];
}

const NAMES = new Map((Object.keys(NUMBERS) as CallName[]).map((name) => [numberOf(name), name]));

const IOCTL = {
  RECEIVE: 0xc0502100n,
  SEND: 0xc0182101n,
  ID_VALID: 0x40082102n,
  ADD_FD: 0x40182103n,
} as const;
/** All three start with the 8 bytes of the notification's id. */
const NOTIFICATION = new Layout(80, { pid: [8, 4], number: [16, 4] });
const RESPONSE = new Layout(24, { value: [8, 8], error: [16, 4], flags: [20, 4] });
const ADD_FD = new Layout(24, {
  flags: [8, 4],
  source: [12, 4],
  target: [16, 4],
  targetFlags: [20, 4],
});
const ARGUMENTS_AT = 32;
const CONTINUE = 1;
const AT_THIS_NUMBER = 1;

/** The part of a caller that the front ends need. A bad pointer throws EFAULT. */
export interface Memory {
  read(address: number, length: number): Uint8Array;
  write(address: number, bytes: Uint8Array): void;
}

export class Call implements Memory {
  readonly number: number;
  /** The calling thread. */
  readonly pid: number;
  readonly #listener: number;
  readonly #notification: Uint8Array;

  private constructor(listener: number, notification: Uint8Array) {
    this.#listener = listener;
    this.#notification = notification;
    ({ number: this.number, pid: this.pid } = NOTIFICATION.decode(notification));
  }

  /** Undefined if the caller has died meanwhile. */
  static receive(listener: number): Call | undefined {
    const notification = new Uint8Array(NOTIFICATION.size);
    return sys.ioctl(listener, IOCTL.RECEIVE, notification) === 0
      ? new Call(listener, notification)
      : undefined;
  }

  get name(): CallName | undefined {
    return NAMES.get(this.number);
  }

  /** A pointer or a size. */
  long(index: number): number {
    return getUint(this.#notification, ARGUMENTS_AT + 8 * index, 8);
  }

  int(index: number): number {
    return getUint(this.#notification, ARGUMENTS_AT + 8 * index, 4) | 0;
  }

  /** While this holds, `pid` is still the caller's. */
  get isWaiting(): boolean {
    return sys.ioctl(this.#listener, IOCTL.ID_VALID, this.#notification) === 0;
  }

  /** What one of the caller's descriptors is, such as `socket:[1234]`. */
  describeFd(fd: number): string | undefined {
    return readLink(`/proc/${this.pid}/fd/${fd}`);
  }

  get workingFolder(): string | undefined {
    return readLink(`/proc/${this.pid}/cwd`);
  }

  /** The name of the caller's executable, without its folder. */
  get program(): string | undefined {
    return readLink(`/proc/${this.pid}/exe`)?.split("/").at(-1);
  }

  read(address: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    this.#copy(sys.process_vm_readv, address, bytes);
    this.#checkWaiting();
    return bytes;
  }

  write(address: number, bytes: Uint8Array): void {
    this.#checkWaiting();
    this.#copy(sys.process_vm_writev, address, bytes);
  }

  placeFd(source: number, { target, closeOnExec }: { target: number; closeOnExec: boolean }): void {
    const request = ADD_FD.encode({
      flags: AT_THIS_NUMBER,
      source,
      target,
      targetFlags: closeOnExec ? OPEN.CLOEXEC : 0,
    });
    check(
      sys.ioctl(this.#listener, IOCTL.ADD_FD, this.#withId(request)),
      "give the caller a socket",
    );
  }

  /**
   * A negative value is an errno, and with none the kernel carries the call out. Returns false if
   * the caller waits no longer.
   */
  finish(value?: number): boolean {
    const fields = value === undefined
      ? { flags: CONTINUE }
      : value < 0
      ? { error: value }
      : { value };
    return sys.ioctl(this.#listener, IOCTL.SEND, this.#withId(RESPONSE.encode(fields))) === 0;
  }

  #withId(bytes: Uint8Array): Uint8Array {
    bytes.set(this.#notification.subarray(0, 8));
    return bytes;
  }

  #checkWaiting(): void {
    if (!this.isWaiting) throw new IcefsError("ESRCH", "the caller has gone");
  }

  #copy(transfer: typeof sys.process_vm_readv, address: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const length = BigInt(bytes.length);
    const [local, remote] = [
      BigUint64Array.of(addressOf(bytes), length),
      BigUint64Array.of(BigInt(address), length),
    ];
    if (transfer(this.pid, local, 1n, remote, 1n, 0n) !== bytes.length) {
      throw new IcefsError("EFAULT", "bad address");
    }
  }
}
