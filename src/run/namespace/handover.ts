/** The launcher gives the server two descriptors, and the server answers with an exit status. */

import { utf8 } from "../../base/bytes.ts";
import { addressOf, check, libc, OPEN } from "../../os/libc.ts";
import type { Exit } from "../../os/spawn.ts";
import type { RunOptions } from "../options.ts";
import { sys } from "./syscalls.ts";

const AF_UNIX = 1;
const SOCK_SEQPACKET = 5;
const SOL_SOCKET = 1;
const SCM_RIGHTS = 1;
const MSG_NOSIGNAL = 0x4000;
const MSG_CMSG_CLOEXEC = 0x40000000;
const MAX_MESSAGE_BYTES = 0x20000;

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
  /** The process that the user started, so that `ps` tells whose server this is. */
  readonly pid: number;
  /** To a process that waits for the command, and sends its exit status. */
  readonly waiter?: number;
  readonly options: RunOptions;
}

/** What the waiter tells the server. */
export interface Waited {
  readonly exit: Exit;
  readonly command: readonly string[];
}

/** The server's answer to the waiter. */
export interface Verdict {
  /** In place of the command's. */
  readonly status?: number;
}

export interface Descriptors {
  /** The launcher. */
  readonly pid: number;
  readonly fuse: number;
  readonly listener: number;
}

export function socketPair(): [number, number] {
  const fds = new Int32Array(2);
  check(sys.socketpair(AF_UNIX, SOCK_SEQPACKET | OPEN.CLOEXEC, 0, fds), "make a socket pair");
  return [fds[0], fds[1]];
}

/** A `struct msghdr`, its payload of a process id and its control message, all in one buffer. */
function envelope(): { header: BigUint64Array; payload: Int32Array; control: Int32Array } {
  const header = new BigUint64Array(new ArrayBuffer(128));
  const base = addressOf(header);
  header.set([0n, 0n, base + 56n, 1n, base + 80n, 24n, 0n, base + 72n, 4n]);
  const { buffer } = header;
  return { header, payload: new Int32Array(buffer, 72, 1), control: new Int32Array(buffer, 80, 6) };
}

/** Returns 0 once the server serves, and otherwise the status to exit with. */
export function handOver(socket: number, { fuse, listener }: Omit<Descriptors, "pid">): number {
  const { header, payload, control } = envelope();
  payload[0] = Deno.pid;
  control.set([control.byteLength, 0, SOL_SOCKET, SCM_RIGHTS, fuse, listener]);
  sys.sendmsg(socket, header, MSG_NOSIGNAL);
  const status = Uint8Array.of(1);
  libc.read(socket, status, 1n);
  return status[0];
}

/** Undefined if the launcher has given up. */
export function takeOver(socket: number): Descriptors | undefined {
  const { header, payload, control } = envelope();
  if (sys.recvmsg(socket, header, MSG_CMSG_CLOEXEC) <= 0 || control[3] !== SCM_RIGHTS) {
    return undefined;
  }
  return { pid: payload[0], fuse: control[4], listener: control[5] };
}

export function answer(socket: number, status: number): void {
  libc.write(socket, Uint8Array.of(status), 1n);
}

export function sendMessage(socket: number, message: object): void {
  const bytes = utf8(JSON.stringify(message));
  sys.sendto(socket, bytes, BigInt(bytes.length), MSG_NOSIGNAL, null, 0);
}

/** Waits for one. Undefined if the other side has gone. */
export function receiveMessage<Message>(socket: number): Message | undefined {
  const bytes = new Uint8Array(MAX_MESSAGE_BYTES);
  const length = libc.read(socket, bytes, BigInt(bytes.length));
  return length > 0 ? JSON.parse(new TextDecoder().decode(bytes.subarray(0, length))) : undefined;
}
