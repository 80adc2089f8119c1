/** The hardware's counters, by the names that `ethtool -S` gives them. */

export interface Counter {
  /** The register of port, VSI or filter counter 0. One of 40 bits goes on in the next register. */
  readonly at: number;
  readonly bits: 32 | 40;
  readonly of: "port" | "function" | "vsi" | "filter";
  /** Bytes from one port's or VSI's to the next. */
  readonly stride: number;
}

export const FILTER_COUNTERS = { count: 8192, inBlock: 256 } as const;

/** The most bytes that each count by size takes. All larger frames are "big". */
export const SIZE_BINS: readonly number[] = [64, 127, 255, 511, 1023, 1522];
const PRIORITIES = [0, 1, 2, 3, 4, 5, 6, 7];
const NEXT_IN_FAMILY = 0x40;

function port(at: number, bits: Counter["bits"] = 32): Counter {
  return { at, bits, of: "port", stride: 8 };
}

function vsi(at: number, bits: Counter["bits"] = 40): Counter {
  return { at, bits, of: "vsi", stride: bits === 40 ? 8 : 4 };
}

function family(names: string[], { at, bits }: Counter): [string, Counter][] {
  return names.map((name, i) => [name, port(at + i * NEXT_IN_FAMILY, bits)]);
}

const bySize = (way: string): string[] =>
  [...SIZE_BINS, "big"].map((size) => `${way}_size_${size}.nic`);
const byPriority = (way: string, what: string): string[] =>
  PRIORITIES.map((priority) => `${way}_priority_${priority}_${what}.nic`);

export const COUNTERS: ReadonlyMap<string, Counter> = new Map<string, Counter>([
  ["rx_unicast", vsi(0x3b2000)],
  ["tx_unicast", vsi(0x30a000)],
  ["rx_multicast", vsi(0x3b4000)],
  ["tx_multicast", vsi(0x30c000)],
  ["rx_broadcast", vsi(0x3b6000)],
  ["tx_broadcast", vsi(0x30e000)],
  ["rx_bytes", vsi(0x3b0000)],
  ["tx_bytes", vsi(0x300000)],
  ["rx_dropped", vsi(0x294c04, 32)],
  ["tx_errors", vsi(0x312000, 32)],
  ["rx_bytes.nic", port(0x380000, 40)],
  ["tx_bytes.nic", port(0x380b40, 40)],
  ["rx_unicast.nic", port(0x381300, 40)],
  ["tx_unicast.nic", port(0x3811c0, 40)],
  ["rx_multicast.nic", port(0x381340, 40)],
  ["tx_multicast.nic", port(0x381200, 40)],
  ["rx_broadcast.nic", port(0x381380, 40)],
  ["tx_broadcast.nic", port(0x381240, 40)],
  ...family(bySize("rx"), port(0x380900, 40)),
  ...family(bySize("tx"), port(0x380b80, 40)),
  ["link_xon_rx.nic", port(0x380280)],
  ["link_xon_tx.nic", port(0x381140)],
  ["link_xoff_rx.nic", port(0x3802c0)],
  ["link_xoff_tx.nic", port(0x381180)],
  ["tx_dropped_link_down.nic", port(0x381280)],
  ["rx_undersize.nic", port(0x380200)],
  ["rx_fragments.nic", port(0x380ac0)],
  ["rx_oversize.nic", port(0x380240)],
  ["rx_jabber.nic", port(0x380b00)],
  ["rx_length_errors.nic", port(0x380140)],
  ["rx_dropped.nic", { at: 0xac260, bits: 32, of: "function", stride: 4 }],
  ["rx_crc_errors.nic", port(0x380100)],
  ["illegal_bytes.nic", port(0x3801c0)],
  ["mac_local_faults.nic", port(0x380040)],
  ["mac_remote_faults.nic", port(0x380080)],
  ["fdir_sb_match.nic", { at: 0x3a0000, bits: 40, of: "filter", stride: 8 }],
  ...family(byPriority("tx", "xon"), port(0x380d40)),
  ...family(byPriority("tx", "xoff"), port(0x380f40)),
  ...family(byPriority("rx", "xon"), port(0x380300)),
  ...family(byPriority("rx", "xoff"), port(0x380500)),
]);
