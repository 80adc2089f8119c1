/** The messages between the guest and the cards. kernel/glue/wire.h is the other end, and says more. */

import { IcefsError } from "../../../base/errors.ts";
import { Layout } from "../../../base/layout.ts";

export const WIRE_VERSION = 2;
export const MAX_ROOTS = 32;
export const MAX_INTERRUPTS = 256;
export const OPERATION = { HELLO: 1, READ: 2, WRITE: 3, SYNC: 4 } as const;
/** The other spaces are the BARs, by number. */
export const CONFIG_SPACE = 6;
export const REPLY_FLAG = { INSTANT: 0x1, ONLY_PUSHES: 0x2, LONE_REGISTER: 0x4 } as const;

export const ACCESS = new Layout(16, {
  offset: [0, 4],
  routingId: [4, 2],
  root: [6, 1],
  space: [7, 1],
  value: [8, 4],
  operation: [12, 1],
  width: [13, 1],
});
/** For a read of config space all of that space follows, and for one of a register may `REGISTER`s. */
export const REPLY = new Layout(8, { value: [0, 4], flags: [4, 4] });
export const REGISTER = new Layout(8, { offset: [0, 4], value: [4, 4] });
/** Added to a `REGISTER`'s offset: a write there leaves the others as they are. */
export const HARMLESS = 0x1;
export const MAX_PACKET_BYTES = 256 * ACCESS.size;

export interface Access {
  readonly operation: number;
  readonly root: number;
  readonly routingId: number;
  readonly space: number;
  readonly offset: number;
  readonly width: number;
  readonly value: number;
}

export function brokenProtocol(reason: string): IcefsError {
  return new IcefsError("EBADMSG", `the guest's PCI glue is out of step: ${reason}`);
}

/** Throws for a packet that our glue would never send, before any of it has had an effect. */
export function decodePacket(packet: Uint8Array): Access[] {
  if (packet.length === 0 || packet.length > MAX_PACKET_BYTES || packet.length % ACCESS.size) {
    throw brokenProtocol(`a packet of ${packet.length} bytes`);
  }
  const accesses: Access[] = [];
  for (let at = 0; at < packet.length; at += ACCESS.size) {
    const access = ACCESS.decode(packet, at);
    const { operation } = access;
    if (operation < OPERATION.HELLO || operation > OPERATION.SYNC) {
      throw brokenProtocol(`operation ${operation}`);
    }
    if (operation !== OPERATION.WRITE && at + ACCESS.size < packet.length) {
      throw brokenProtocol("a packet goes on after an access that has a reply");
    }
    accesses.push(access);
  }
  return accesses;
}
