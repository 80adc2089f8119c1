/** The checksums of IP, TCP, UDP and SCTP. */

import { getUint } from "../../../../base/bytes.ts";
import { addressesOf, type Frame, type Ip, SCTP, UDP, word } from "./frame.ts";

const CASTAGNOLI = 0x82f63b78;
const ALL_ONES = 0xffff;

/** The Internet checksum of some bytes, and of `more`, a sum of further words. */
export function checksum(bytes: Uint8Array, more = 0): number {
  let sum = more;
  const even = bytes.length & ~1;
  for (let i = 0; i < even; i += 2) sum += bytes[i] << 8 | bytes[i + 1];
  if (even < bytes.length) sum += bytes[even] << 8;
  while (sum > ALL_ONES) sum = sum % 0x10000 + Math.floor(sum / 0x10000);
  return sum ^ ALL_ONES;
}

/** Of an SCTP packet, whose own checksum counts as zeros. */
export function sctpChecksum(packet: Uint8Array): number {
  let crc = -1;
  for (let i = 0; i < packet.length; i++) {
    if (i < SCTP.CHECKSUM || i >= SCTP.BYTES) crc ^= packet[i];
    for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1) * CASTAGNOLI;
  }
  return ~crc >>> 0;
}

export interface Verdict {
  readonly badIp: boolean;
  readonly badTransport: boolean;
}

/** None for a frame in which the card checks nothing. */
export function verify({ bytes, ip }: Frame): Verdict | undefined {
  if (!ip) return undefined;
  const badHeader = ip.network === "IPV4" && checksum(bytes.subarray(ip.at, ip.transportAt)) !== 0;
  const badIp = badHeader || ip.end > bytes.length || ip.end < ip.transportAt;
  return { badIp, badTransport: ip.end > bytes.length || !transportIsRight(bytes, ip) };
}

function transportIsRight(bytes: Uint8Array, ip: Ip): boolean {
  const packet = bytes.subarray(ip.transportAt, ip.end);
  if (ip.transport === "SCTP") return getUint(packet, SCTP.CHECKSUM, 4) === sctpChecksum(packet);
  if (ip.transport === "UDP" && word(packet, UDP.CHECKSUM) === 0) return true;
  if (ip.transport !== "UDP" && ip.transport !== "TCP") return true;
  const addresses = checksum(addressesOf(bytes, ip)) ^ ALL_ONES;
  return checksum(packet, addresses + ip.protocol + packet.length) === 0;
}
