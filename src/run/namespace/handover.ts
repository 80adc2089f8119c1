/** What the processes of a plain run say to each other, and the descriptors that they pass. */

import { KIB, utf8 } from "../../base/bytes.ts";
import { UsageError } from "../../base/errors.ts";
import { addressOf, check, OPEN } from "../../os/libc.ts";
import type { Exit } from "../../os/spawn.ts";
import type { RunOptions } from "../options.ts";
import { sys } from "./syscalls.ts";

export const AF_UNIX = 1;
export const SOCK_SEQPACKET = 5;
export const SOL_SOCKET = 1;
const SCM_RIGHTS = 1;
const MSG_NOSIGNAL = 0x4000;
const MSG_CMSG_CLOEXEC = 0x40000000;
const MAX_MESSAGE_BYTES = 128 * KIB;
const MAX_FDS = 2;
/** Where `envelope` has the parts of a message. */
const AT = { iovec: 56, control: 72, fds: 88, payload: 88 + 4 * MAX_FDS } as const;

export interface LaunchOrder {
  /** To the server. */
  readonly socket: number;
  readonly firmwarePath?: string;
}

export interface ServerOrder {
  readonly options: RunOptions;
  /** Has what the options take from standard input. */
  readonly input?: number;
  /** To a process that waits for the command, and sends its exit status. */
  readonly waiter?: number;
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

/** A `struct msghdr` with its `iovec`, its control message and its payload, all in one buffer. */
function envelope(payloadBytes: number, fdCount: number): Uint8Array {
  const whole = new Uint8Array(new ArrayBuffer(AT.payload + payloadBytes));
  const at = (offset: number): bigint => addressOf(whole) + BigInt(offset);
  const controlBytes = BigInt(fdCount && AT.fds - AT.control + 4 * fdCount);
  new BigUint64Array(whole.buffer, 0, AT.fds / 8).set([
    ...[0n, 0n, at(AT.iovec), 1n, at(AT.control), controlBytes, 0n],
    ...[at(AT.payload), BigInt(payloadBytes)],
    ...[controlBytes, BigInt(SOL_SOCKET) | BigInt(SCM_RIGHTS) << 32n],
  ]);
  return whole;
}

/** `fds` has the descriptors by name. The other side finds its own copies among the message's fields. */
export function sendMessage(
  socket: number,
  message: object,
  fds: Readonly<Record<string, number | undefined>> = {},
): void {
  const names = Object.keys(fds).filter((name) => fds[name] !== undefined);
  const bytes = utf8(JSON.stringify([message, names]));
  if (bytes.length > MAX_MESSAGE_BYTES) {
    throw new UsageError(`the options are longer than the limit of ${MAX_MESSAGE_BYTES / KIB} KiB`);
  }
  const whole = envelope(bytes.length, names.length);
  whole.set(bytes, AT.payload);
  new Int32Array(whole.buffer, AT.fds, MAX_FDS).set(names.map((name) => fds[name]!));
  sys.sendmsg(socket, whole, MSG_NOSIGNAL);
}

/** Waits for one. Undefined if the other side has gone. */
export function receiveMessage<Message>(socket: number): Message | undefined {
  const whole = envelope(MAX_MESSAGE_BYTES, MAX_FDS);
  const length = sys.recvmsg(socket, whole, MSG_CMSG_CLOEXEC);
  if (length <= 0) return undefined;
  const text = new TextDecoder().decode(whole.subarray(AT.payload, AT.payload + length));
  const [message, names]: [Message, string[]] = JSON.parse(text);
  const fds = new Int32Array(whole.buffer, AT.fds, MAX_FDS);
  return { ...message, ...Object.fromEntries(names.map((name, i) => [name, fds[i]])) };
}

/** Returns 0 once the server serves, and otherwise the status to exit with. */
export function handOver(socket: number, fds: Omit<Descriptors, "pid">): number {
  sendMessage(socket, { pid: Deno.pid }, fds);
  return receiveMessage<Verdict>(socket)?.status ?? 1;
}

/** Undefined if the launcher has given up. */
export function takeOver(socket: number): Descriptors | undefined {
  const message = receiveMessage<Descriptors>(socket);
  return message?.fuse === undefined ? undefined : message;
}

export function answer(socket: number, status: number): void {
  sendMessage(socket, { status } satisfies Verdict);
}
