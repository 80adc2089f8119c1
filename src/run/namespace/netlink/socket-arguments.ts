/** What the socket calls have in the caller's memory. */

import { concat, getUint, KIB, uintBytes } from "../../../base/bytes.ts";
import { IcefsError } from "../../../base/errors.ts";
import { Layout } from "../../../base/layout.ts";
import type { Call } from "../call.ts";
import { AF_NETLINK } from "../syscalls.ts";

export const ADDRESS = new Layout(12, { family: [0, 2], port: [4, 4], groups: [8, 4] });
/** `struct msghdr`, and what `struct mmsghdr` has behind it. */
const HEADER = new Layout(56, {
  name: [0, 8],
  nameBytes: [8, 4],
  vectors: [16, 8],
  count: [24, 8],
});
const ONE_OF_MANY = new Layout(64, { sentBytes: [56, 4] });
const VECTOR = new Layout(16, { address: [0, 8], length: [8, 8] });

/** About the kernel's default send buffer. */
const MAX_SEND_BYTES = 208 * KIB;
const MAX_VECTORS = 1024;

export function readInt(call: Call, address: number): number {
  return getUint(call.read(address, 4), 0, 4);
}

/** Where the call's `struct msghdr`s are. */
function headersOf(call: Call): number[] {
  const many = call.name === "sendmmsg" || call.name === "recvmmsg";
  const length = many ? Math.min(call.int(2) >>> 0, MAX_VECTORS) : 1;
  return Array.from({ length }, (_, i) => call.long(1) + i * ONE_OF_MANY.size);
}

type Vector = { address: number; length: number };

function readVectors(call: Call, { vectors, count }: { vectors: number; count: number }): Vector[] {
  if (count > MAX_VECTORS) {
    throw new IcefsError(call.name === "writev" ? "EINVAL" : "EMSGSIZE", "too many vectors");
  }
  const table = call.read(vectors, count * VECTOR.size);
  return Array.from({ length: count }, (_, i) => VECTOR.decode(table, i * VECTOR.size));
}

function vectorsSent(call: Call): Vector[][] {
  const [address, length] = [call.long(1), call.long(2)];
  if (call.name === "write" || call.name === "sendto") return [[{ address, length }]];
  if (call.name === "writev") return [readVectors(call, { vectors: address, count: length })];
  return headersOf(call).map((at) => readVectors(call, HEADER.decode(call.read(at, HEADER.size))));
}

export function datagramsSent(call: Call): Uint8Array[] {
  const datagrams = vectorsSent(call);
  if (datagrams.flat().reduce((sum, { length }) => sum + length, 0) > MAX_SEND_BYTES) {
    throw new IcefsError("EMSGSIZE", "too long");
  }
  return datagrams.map((vectors) =>
    concat(vectors.map(({ address, length }) => call.read(address, length)))
  );
}

/** The value of a send that has gone through. */
export function reportSent(call: Call, datagrams: readonly Uint8Array[]): number {
  if (call.name !== "sendmmsg") return datagrams[0].length;
  headersOf(call).forEach((at, i) =>
    call.write(at + ONE_OF_MANY.offsetOf("sentBytes"), uintBytes(4, datagrams[i].length))
  );
  return datagrams.length;
}

/**
 * Makes a receive that the kernel is about to carry out name port 0 as the sender, as only the
 * kernel's own messages can. We write that port, and leave the kernel room for no more than what
 * stands before it. The kernel then reports the address's whole length.
 */
export function hideSender(call: Call): void {
  const portAt = ADDRESS.offsetOf("port");
  const places = call.name === "recvfrom"
    ? [{ name: call.long(4), lengthAt: call.long(5) }]
    : headersOf(call).map((at) => ({
      name: HEADER.get(call.read(at, HEADER.size), "name"),
      lengthAt: at + HEADER.offsetOf("nameBytes"),
    }));
  for (const { name, lengthAt } of places) {
    const room = name === 0 ? 0 : readInt(call, lengthAt) | 0;
    if (room <= portAt) continue;
    call.write(name + portAt, new Uint8Array(Math.min(room, ADDRESS.size) - portAt));
    call.write(lengthAt, uintBytes(4, portAt));
  }
}

/** The argument of `bind`. */
export function addressGiven(call: Call): { port: number; groups: number } {
  const address = call.int(2) >= ADDRESS.size
    ? ADDRESS.decode(call.read(call.long(1), ADDRESS.size))
    : undefined;
  if (address?.family !== AF_NETLINK) throw new IcefsError("EINVAL", "no netlink address");
  return address;
}

/** The result of `getsockname`. */
export function reportAddress(call: Call, { port, groups }: { port: number; groups: number }): 0 {
  const address = ADDRESS.encode({ family: AF_NETLINK, port, groups });
  call.write(call.long(1), address.subarray(0, readInt(call, call.long(2))));
  call.write(call.long(2), uintBytes(4, ADDRESS.size));
  return 0;
}
