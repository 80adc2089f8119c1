/** The work that a driver leaves to the card before a packet goes out: checksums and segmentation. */

import { setUint } from "../../../../base/bytes.ts";
import type { Offence } from "../../../../protocol/switch/malice.ts";
import {
  type CONTEXT_DESCRIPTOR,
  type DATA_DESCRIPTOR,
  FRAME_LIMIT,
  IP_TYPE,
  TRANSPORT,
  UDP_TUNNEL,
} from "../../../../protocol/switch/packets.ts";
import { checksum, sctpChecksum } from "./checksums.ts";
import { IPV4, IPV6, SCTP, setWord, TCP, UDP, word } from "./frame.ts";

const TCP_FLAG = { ONLY_IN_LAST: 0x09, ONLY_IN_FIRST: 0x80 } as const;

/** What a driver has put on a transmit ring for one packet. */
export interface Packet {
  /** A copy, which the offloads may change. */
  readonly bytes: Uint8Array;
  /** Of its first buffer. */
  readonly data: ReturnType<typeof DATA_DESCRIPTOR.decode>;
  readonly context?: ReturnType<typeof CONTEXT_DESCRIPTOR.decode>;
}

/** Where the driver says that the headers are. The card does not look for itself. */
interface Places {
  readonly outerIp: number;
  readonly tunnel: number;
  readonly ip: number;
  readonly transport: number;
  readonly payload: number;
}

function placesIn({ data, context }: Packet): Places {
  const outerIp = 2 * data.macWords;
  const tunnel = outerIp + 4 * (context?.outerIpDwords ?? 0);
  const ip = tunnel + 2 * (context?.tunnelWords ?? 0);
  const transport = ip + 4 * data.ipDwords;
  return { outerIp, tunnel, ip, transport, payload: transport + 4 * data.transportDwords };
}

/** The frames that a packet becomes, each of at most `maxBytes`. */
export function framesOf(packet: Packet, maxBytes: number): Uint8Array[] | Offence {
  const { bytes, context } = packet;
  const places = placesIn(packet);
  if (bytes.length < FRAME_LIMIT.MIN_BYTES) return "BAD_SIZE";
  if (places.payload > bytes.length) return "BAD_DESCRIPTOR";
  if (!context?.segments) {
    if (bytes.length > maxBytes) return "BAD_SIZE";
    fillChecksums(bytes, packet, places);
    return [bytes];
  }
  const { payloadBytes, segmentBytes } = context;
  if (payloadBytes !== bytes.length - places.payload) return "BAD_SEGMENTS";
  if (segmentBytes < FRAME_LIMIT.MIN_SEGMENT_BYTES) return "BAD_SEGMENTS";
  if (places.payload + segmentBytes > maxBytes) return "BAD_SIZE";
  return Array.from({ length: Math.ceil(payloadBytes / segmentBytes) }, (_, index) => {
    const frame = segment(packet, { places, index, segmentBytes });
    fillChecksums(frame, packet, places);
    return frame;
  });
}

function segment(
  { bytes, data, context }: Packet,
  { places, index, segmentBytes }: { places: Places; index: number; segmentBytes: number },
): Uint8Array {
  const from = places.payload + index * segmentBytes;
  const payload = bytes.subarray(from, from + segmentBytes);
  const frame = new Uint8Array(places.payload + payload.length);
  frame.set(bytes.subarray(0, places.payload));
  frame.set(payload, places.payload);

  const fitIp = (type: number, at: number): void => {
    if (type === IP_TYPE.V6) setWord(frame, at + IPV6.LENGTH, frame.length - at - IPV6.BYTES);
    else if (type !== IP_TYPE.NONE) {
      setWord(frame, at + IPV4.LENGTH, frame.length - at);
      setWord(frame, at + IPV4.ID, word(frame, at + IPV4.ID) + index);
    }
  };
  const fitUdp = (at: number): void => setWord(frame, at + UDP.LENGTH, frame.length - at);
  fitIp(context?.outerIpType ?? IP_TYPE.NONE, places.outerIp);
  if (context?.tunnel === UDP_TUNNEL) fitUdp(places.tunnel);
  fitIp(data.ipType, places.ip);
  if (data.transport === TRANSPORT.UDP) fitUdp(places.transport);
  if (data.transport === TRANSPORT.TCP) {
    const at = places.transport + TCP.SEQUENCE;
    const sequence = (word(frame, at) << 16 | word(frame, at + 2)) + index * segmentBytes;
    setWord(frame, at, sequence >>> 16);
    setWord(frame, at + 2, sequence);
    const flags = places.transport + TCP.FLAGS;
    if (index > 0) frame[flags] &= ~TCP_FLAG.ONLY_IN_FIRST;
    if (from + segmentBytes < bytes.length) frame[flags] &= ~TCP_FLAG.ONLY_IN_LAST;
  }
  return frame;
}

/** From the inside out, since a tunnel's checksum covers the inner ones. */
function fillChecksums(frame: Uint8Array, { data, context }: Packet, places: Places): void {
  // The field holds the pseudo-header's sum, which for segments lacks the length.
  const fillTransport = (at: number, field: number): void => {
    const sum = checksum(frame.subarray(at), context?.segments ? frame.length - at : 0);
    setWord(frame, at + field, sum === 0 && field === UDP.CHECKSUM ? 0xffff : sum);
  };
  const fillIp = (at: number, end: number): void => {
    setWord(frame, at + IPV4.CHECKSUM, 0);
    setWord(frame, at + IPV4.CHECKSUM, checksum(frame.subarray(at, end)));
  };
  const { transport } = places;
  if (data.transport === TRANSPORT.TCP) fillTransport(transport, TCP.CHECKSUM);
  if (data.transport === TRANSPORT.UDP) fillTransport(transport, UDP.CHECKSUM);
  if (data.transport === TRANSPORT.SCTP) {
    setUint(frame, transport + SCTP.CHECKSUM, 4, sctpChecksum(frame.subarray(transport)));
  }
  if (data.ipType === IP_TYPE.V4_WITH_CHECKSUM) fillIp(places.ip, transport);
  if (context?.tunnelChecksum) fillTransport(places.tunnel, UDP.CHECKSUM);
  if (context?.outerIpType === IP_TYPE.V4_WITH_CHECKSUM) fillIp(places.outerIp, places.tunnel);
}
