/** The tables in a DDP package's sections, and the few that the built-in package fills. */

import { concat } from "../base/bytes.ts";
import { Layout } from "../base/layout.ts";

export interface Section {
  readonly type: number;
  readonly bytes: Uint8Array;
}

/** The types of their sections. */
export const TABLE = {
  SWITCH_FIELDS: 16,
  FILTER_PACKET_GROUPS: 32,
  FILTER_VSI_GROUPS: 33,
  FILTER_TCAM: 34,
  FILTER_FIELDS: 36,
  HASH_PACKET_GROUPS: 42,
  HASH_VSI_GROUPS: 43,
  HASH_TCAM: 44,
  HASH_FIELDS: 46,
  PACKET_TYPES: 55,
  RECEIVE_BOOST: 56,
  PARSER_DEFAULTS: 58,
  TRANSMIT_BOOST: 66,
} as const;

/** How most sections begin: they hold `count` entries, from `first` on. */
export const TABLE_HEADER = new Layout(4, { count: [0, 2], first: [2, 2] });
export const PARSER_DEFAULT_BYTES = 24;
/** In the first of the parser's defaults: the package can do double VLAN mode. */
const DOUBLE_VLAN_BIT = 183;
const PACKET_TYPE_ENTRY = new Layout(24, { address: [0, 2], type: [2, 2] });

/** A field vector is a list of these, each of which picks 16 bits out of a header. */
export const FIELD = new Layout(4, { header: [0, 1], offset: [1, 2] });
export const HEADER = {
  MAC: 1,
  ETHERTYPE: 9,
  OUTER_VLAN: 16,
  INNER_VLAN: 17,
  IPV4: 32,
  IPV6: 40,
  TCP: 49,
  UDP: 53,
  SCTP: 96,
  /** What the hardware knows about a packet. Words that are not in use have it too. */
  METADATA: 255,
} as const;
/** The offsets in `HEADER.METADATA`. */
export const METADATA = { SOURCE_VSI: 38, FLAGS: 40, TUNNEL_FLAGS: 42, NONE: 0x1ff } as const;
export const METADATA_FLAG = { FROM_PORT: 0x8, TAG_TYPE: 0xf000 } as const;
export const SWITCH_FIELD_COUNT = 48;

/** The numbers by which the parser names what it found. A transport's is added to its network's. */
export const PACKET_TYPE = {
  PLAIN: 1,
  ARP: 11,
  NETWORK: { IPV4: 22, IPV6: 88 },
  TRANSPORT: { FRAGMENT: 0, OTHER: 1, UDP: 2, TCP: 4, SCTP: 5, ICMP: 6 },
  END: 96,
} as const;

function table(count: number, entries: Uint8Array): Uint8Array {
  return concat([TABLE_HEADER.encode({ count }), entries]);
}

/** One profile, with every field that the parser knows. The first word is for the switch's id. */
function switchFields(): Uint8Array {
  const run = (first: number, end: number): number[] =>
    Array.from({ length: (end - first) / 2 }, (_, i) => first + 2 * i);
  const offsets: Record<keyof typeof HEADER, number[]> = {
    METADATA: [METADATA.NONE, METADATA.SOURCE_VSI, METADATA.FLAGS, METADATA.TUNNEL_FLAGS],
    MAC: run(0, 12),
    ETHERTYPE: [0],
    OUTER_VLAN: [0],
    INNER_VLAN: [0],
    IPV4: [0, 8, ...run(12, 20)],
    IPV6: [0, 2, ...run(6, 40)],
    TCP: [0, 2],
    UDP: [0, 2],
    SCTP: [],
  };
  const vector = new Uint8Array(SWITCH_FIELD_COUNT * FIELD.size);
  let count = 0;
  const add = (header: number, offset: number): void =>
    FIELD.write(vector, { header, offset }, count++ * FIELD.size);
  for (const name of Object.keys(offsets) as (keyof typeof HEADER)[]) {
    for (const offset of offsets[name]) add(HEADER[name], offset);
  }
  while (count < SWITCH_FIELD_COUNT) add(HEADER.METADATA, METADATA.NONE);
  return vector;
}

/** Enough for double VLAN mode, and for filters and RSS on plain IPv4 and IPv6. */
export function builtInTables(): Section[] {
  const defaults = new Uint8Array(PARSER_DEFAULT_BYTES);
  defaults[DOUBLE_VLAN_BIT >> 3] = 1 << DOUBLE_VLAN_BIT % 8;
  const types = [
    PACKET_TYPE.PLAIN,
    ...Object.values(PACKET_TYPE.NETWORK).flatMap((network) =>
      Object.values(PACKET_TYPE.TRANSPORT).map((transport) => network + transport)
    ),
  ];
  const groups = new Uint8Array(PACKET_TYPE.END);
  const entries = new Uint8Array(types.length * PACKET_TYPE_ENTRY.size);
  types.forEach((type, address) => {
    groups[type] = address + 1;
    PACKET_TYPE_ENTRY.write(entries, { address, type }, address * PACKET_TYPE_ENTRY.size);
  });
  return [
    { type: TABLE.SWITCH_FIELDS, bytes: table(1, switchFields()) },
    { type: TABLE.PARSER_DEFAULTS, bytes: table(1, defaults) },
    { type: TABLE.FILTER_PACKET_GROUPS, bytes: table(groups.length, groups) },
    { type: TABLE.HASH_PACKET_GROUPS, bytes: table(groups.length, groups) },
    { type: TABLE.PACKET_TYPES, bytes: table(types.length, entries) },
  ];
}
