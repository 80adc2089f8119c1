/** The descriptors that carry packets. */

import { Layout } from "../../base/layout.ts";
import { Bits } from "./bits.ts";

export const TRANSMIT_TYPE = { DATA: 0, CONTEXT: 1, FILTER: 8, DONE: 0xf } as const;
/** The byte whose low half holds a transmit descriptor's type. */
export const TRANSMIT_TYPE_AT = 8;

export const DATA_DESCRIPTOR = new Bits(16, {
  address: [0, 64],
  type: [64, 4],
  endsPacket: [68, 1],
  wantsReport: [69, 1],
  insertsTag: [71, 1],
  /** The packet only describes a filter. */
  isDummy: [72, 1],
  ipType: [73, 2],
  transport: [76, 2],
  macWords: [80, 7],
  ipDwords: [87, 7],
  transportDwords: [94, 4],
  bytes: [98, 14],
  tag: [112, 16],
});
export const IP_TYPE = { NONE: 0, V6: 1, V4: 2, V4_WITH_CHECKSUM: 3 } as const;
export const TRANSPORT = { NONE: 0, TCP: 1, SCTP: 2, UDP: 3 } as const;

/** Comes before a packet's data, and says more about it. */
export const CONTEXT_DESCRIPTOR = new Bits(16, {
  outerIpType: [0, 2],
  outerIpDwords: [2, 7],
  tunnel: [9, 2],
  tunnelWords: [12, 7],
  tunnelChecksum: [23, 1],
  outerTag: [32, 16],
  segments: [68, 1],
  wantsStamp: [69, 1],
  insertsOuterTag: [70, 1],
  destination: [72, 2],
  /** With `wantsStamp`, the slot for the time stamp. */
  payloadBytes: [94, 18],
  segmentBytes: [114, 14],
  vsi: [114, 10],
});
export const UDP_TUNNEL = 1;
export const DESTINATION = { BY_RULES: 0, PORT: 1, LOCAL: 2, VSI: 3 } as const;

export const FRAME_LIMIT = { MIN_BYTES: 17, BUFFERS: 8, MIN_SEGMENT_BYTES: 64 } as const;

export const RECEIVE_DESCRIPTOR_BYTES = { short: 16, long: 32 } as const;
/** As a driver posts it. */
export const RECEIVE_BUFFER = new Layout(8, { address: [0, 8] });

/** In QRXFLXP_CNTXT: which of these a queue writes back. */
export const RECEIVE_FORMAT = { MASK: 0x3f, LEGACY: 1, WITH_SOURCE: 6, STAMPS: 0x800 } as const;
/** In either format, this byte has the bit that hands the descriptor back. */
export const RECEIVE_STATUS_AT = 8;

export const FLEXIBLE_DESCRIPTOR = new Layout(32, {
  format: [0, 1],
  packetType: [2, 2],
  length: [4, 2],
  status: [8, 2],
  tag1: [10, 2],
  hash: [12, 4],
  moreStatus: [16, 2],
  stampLow: [19, 1],
  tag2: [22, 2],
  sourceVsi: [26, 2],
  stampHigh: [28, 4],
});
export const FLEXIBLE_STATUS = {
  DONE: 0x1,
  LAST: 0x2,
  CHECKED: 0x8,
  BAD_IP: 0x10,
  BAD_TRANSPORT: 0x20,
  HASHED: 0x1000,
  TAG1: 0x2000,
  /** In `moreStatus`. */
  TAG2: 0x800,
} as const;

/** What a VF's driver gets. The packet's type and length lie in the high bits of `status`. */
export const LEGACY_DESCRIPTOR = new Layout(32, {
  tag1: [2, 2],
  hash: [4, 4],
  status: [8, 8],
  moreStatus: [16, 2],
  tag2: [22, 2],
});
export const LEGACY_SHIFT = { PACKET_TYPE: 30, LENGTH: 38 } as const;
export const LEGACY_STATUS = {
  DONE: 0x1,
  LAST: 0x2,
  CHECKED: 0x8,
  BAD_IP: 0x40_0000,
  BAD_TRANSPORT: 0x80_0000,
  HASHED: 0x3000,
  TAG1: 0x4,
  /** In `moreStatus`. */
  TAG2: 0x1,
} as const;
