/** The launcher gives the server two descriptors, and the server answers with an exit status. */

import { addressOf, check, libc, OPEN } from "../../os/libc.ts";
import type { RunOptions } from "../options.ts";
import { sys } from "./syscalls.ts";

const AF_UNIX = 1;
const SOCK_SEQPACKET = 5;
const SOL_SOCKET = 1;
const SCM_RIGHTS = 1;
const MSG_NOSIGNAL = 0x4000;

export interface LaunchOrder {
  /** To the server. */
  readonly socket: number;
  /** The user namespace, which has been entered. */
  readonly namespace: number;
  readonly firmwarePath?: string;
}

export interface ServerOrder {
  /** To the launcher. */
  readonly socket: number;
  /** The process that becomes the command. */
  readonly pid: number;
  readonly options: RunOptions;
}

export interface Descriptors {
  readonly fuse: number;
  readonly listener: number;
}

export function socketPair(): [number, number] {
  const fds = new Int32Array(2);
  check(sys.socketpair(AF_UNIX, SOCK_SEQPACKET | OPEN.CLOEXEC, 0, fds), "make a socket pair");
  return [fds[0], fds[1]];
}

/** A `struct msghdr`, its one-byte payload and its control message, all in one buffer. */
function envelope(): { header: BigUint64Array; control: Int32Array } {
  const header = new BigUint64Array(new ArrayBuffer(128));
  const base = addressOf(header);
  header.set([0n, 0n, base + 56n, 1n, base + 80n, 24n, 0n, base + 72n, 1n]);
  return { header, control: new Int32Array(header.buffer, 80, 6) };
}

/** Returns 0 once the server serves, and otherwise the status to exit with. */
export function handOver(socket: number, { fuse, listener }: Descriptors): number {
  const { header, control } = envelope();
  control.set([control.byteLength, 0, SOL_SOCKET, SCM_RIGHTS, fuse, listener]);
  sys.sendmsg(socket, header, MSG_NOSIGNAL);
  const status = Uint8Array.of(1);
  libc.read(socket, status, 1n);
  return status[0];
}

/** Undefined if the launcher has given up. */
export function takeOver(socket: number): Descriptors | undefined {
  const { header, control } = envelope();
  if (sys.recvmsg(socket, header, 0) <= 0 || control[3] !== SCM_RIGHTS) return undefined;
  return { fuse: control[4], listener: control[5] };
}

export function answer(socket: number, status: number): void {
  libc.write(socket, Uint8Array.of(status), 1n);
  libc.close(socket);
}
