/** What the card's parser finds in an Ethernet frame. */

import { HEADER, PACKET_TYPE } from "../../../../formats/ddp-tables.ts";

export const ETHERNET = { ADDRESS_BYTES: 6, TYPE_AT: 12, MIN_BYTES: 60, CRC_BYTES: 4 } as const;
export const TAG = { BYTES: 4, ID_MASK: 0xfff, CUSTOMER: 0x8100 } as const;
/** By the number that a VSI has for its outer tag. */
export const TAG_TYPES: readonly number[] = [NaN, 0x88a8, TAG.CUSTOMER, 0x9100];
export const ETHERTYPE = { IPV4: 0x0800, ARP: 0x0806, IPV6: 0x86dd, LLDP: 0x88cc } as const;

/** Offsets in each header, and its least size. */
export const IPV4 = {
  LENGTH: 2,
  ID: 4,
  FRAGMENT: 6,
  PROTOCOL: 9,
  CHECKSUM: 10,
  ADDRESSES: 12,
  BYTES: 20,
} as const;
export const IPV6 = { LENGTH: 4, PROTOCOL: 6, ADDRESSES: 8, BYTES: 40 } as const;
export const TCP = { SEQUENCE: 4, FLAGS: 13, CHECKSUM: 16, BYTES: 20 } as const;
export const UDP = { LENGTH: 4, CHECKSUM: 6, BYTES: 8 } as const;
export const SCTP = { CHECKSUM: 8, BYTES: 12 } as const;

const FRAGMENT_BITS = 0x3fff;
const MAX_TAGS = 2;

type Transport = keyof typeof PACKET_TYPE.TRANSPORT;

/** By IP's protocol number. */
const TRANSPORTS: Readonly<Record<number, readonly [Transport, leastBytes: number] | undefined>> = {
  1: ["ICMP", 0],
  6: ["TCP", TCP.BYTES],
  17: ["UDP", UDP.BYTES],
  44: ["FRAGMENT", 0],
  58: ["ICMP", 0],
  132: ["SCTP", SCTP.BYTES],
};

/** In network byte order. Bytes beyond the end count as 0. */
export function word(bytes: Uint8Array, at: number): number {
  return bytes[at] << 8 | bytes[at + 1];
}

export function setWord(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

/** The MAC address at an offset, as a number. */
export function addressAt(bytes: Uint8Array, at: number): number {
  return word(bytes, at) * 2 ** 32 + word(bytes, at + 2) * 2 ** 16 + word(bytes, at + 4);
}

type Cast = "unicast" | "multicast" | "broadcast";

function castOf(bytes: Uint8Array): Cast {
  if (!(bytes[0] & 1)) return "unicast";
  return addressAt(bytes, 0) === 2 ** 48 - 1 ? "broadcast" : "multicast";
}

export interface Ip {
  readonly network: keyof typeof PACKET_TYPE.NETWORK;
  readonly at: number;
  readonly protocol: number;
  readonly transport: Transport;
  readonly transportAt: number;
  /** Where the packet ends by its own account. It may lie. */
  readonly end: number;
}

export class Frame {
  /** Without the CRC. */
  readonly bytes: Uint8Array;
  readonly cast: Cast;
  readonly tags: number;
  readonly ethertype: number;
  readonly ip?: Ip;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.cast = castOf(bytes);
    let tags = 0;
    while (tags < MAX_TAGS && TAG_TYPES.includes(word(bytes, typeAt(tags)))) tags++;
    this.tags = tags;
    this.ethertype = word(bytes, typeAt(tags));
    this.ip = ipIn(bytes, { at: typeAt(tags) + 2, ethertype: this.ethertype });
  }

  /** Of the outer tag; 0 without one. */
  get tagType(): number {
    return this.tags > 0 ? word(this.bytes, ETHERNET.TYPE_AT) : 0;
  }

  get vlan(): number {
    return this.tags > 0 ? word(this.bytes, ETHERNET.TYPE_AT + 2) & TAG.ID_MASK : 0;
  }

  get packetType(): number {
    const { ip } = this;
    if (ip) return PACKET_TYPE.NETWORK[ip.network] + PACKET_TYPE.TRANSPORT[ip.transport];
    return this.ethertype === ETHERTYPE.ARP ? PACKET_TYPE.ARP : PACKET_TYPE.PLAIN;
  }

  /** The 16 bits that a field vector names; none if the frame lacks that header. */
  field({ header, offset }: { header: number; offset: number }): number | undefined {
    const at = this.#headerAt(header);
    return at === undefined ? undefined : word(this.bytes, at + offset);
  }

  #headerAt(header: number): number | undefined {
    const { ip, tags } = this;
    if (header === HEADER.MAC) return 0;
    if (header === HEADER.ETHERTYPE) return typeAt(tags);
    // A tag begins after its type.
    if (header === HEADER.OUTER_VLAN) return tags > 0 ? typeAt(0) + 2 : undefined;
    if (header === HEADER.INNER_VLAN) return tags > 0 ? typeAt(tags - 1) + 2 : undefined;
    if (!ip) return undefined;
    if (header === HEADER[ip.network]) return ip.at;
    return header === HEADER[ip.transport as keyof typeof HEADER] ? ip.transportAt : undefined;
  }
}

/** Where the type lies that follows so many tags. */
export function typeAt(tags: number): number {
  return ETHERNET.TYPE_AT + tags * TAG.BYTES;
}

function ipIn(
  bytes: Uint8Array,
  { at, ethertype }: { at: number; ethertype: number },
): Ip | undefined {
  const isV4 = ethertype === ETHERTYPE.IPV4;
  if (!isV4 && ethertype !== ETHERTYPE.IPV6) return undefined;
  const transportAt = at + (isV4 ? 4 * (bytes[at] & 0xf) : IPV6.BYTES);
  if (transportAt < at + IPV4.BYTES || transportAt > bytes.length) return undefined;
  const protocol = bytes[at + (isV4 ? IPV4.PROTOCOL : IPV6.PROTOCOL)];
  const end = isV4
    ? at + word(bytes, at + IPV4.LENGTH)
    : transportAt + word(bytes, at + IPV6.LENGTH);
  const [named, leastBytes] = TRANSPORTS[protocol] ?? ["OTHER", 0];
  const whole = transportAt + leastBytes <= bytes.length ? named : "OTHER";
  const transport = isV4 && word(bytes, at + IPV4.FRAGMENT) & FRAGMENT_BITS ? "FRAGMENT" : whole;
  return { network: isV4 ? "IPV4" : "IPV6", at, protocol, transport, transportAt, end };
}

/** The source address, followed by the destination. */
export function addressesOf(bytes: Uint8Array, { network, at }: Ip): Uint8Array {
  const { ADDRESSES, BYTES } = network === "IPV4" ? IPV4 : IPV6;
  return bytes.subarray(at + ADDRESSES, at + BYTES);
}
