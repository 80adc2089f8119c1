/** Virtual station interfaces, the switch's ports on the host's side, and their RSS settings. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";
import { Bits } from "./bits.ts";

export const CARD_VSIS = 768;

export const VSI_REQUEST = new Bits(16, {
  number: [0, 10],
  hasNumber: [15, 1],
  vf: [32, 8],
  type: [48, 2],
});
export const VSI_REPLY = new Layout(16, { number: [0, 2], used: [4, 2], free: [6, 2] });
export const VSI_OF_VF = 0;

export const VSI_PROPERTIES = new Bits(128, {
  validSections: [0, 16],
  allowsLoopback: [29, 1],
  hearsItself: [30, 1],
  prunesReceived: [32, 1],
  reachesPort: [36, 1],
  mayChooseDestination: [48, 1],
  checksSource: [50, 1],
  prunesSent: [52, 1],
  innerPortVlan: [64, 16],
  innerAccepts: [96, 2],
  insertsInner: [98, 1],
  innerStripping: [99, 2],
  outerPortVlan: [192, 16],
  outerStripping: [208, 2],
  outerTagType: [210, 2],
  insertsOuter: [212, 1],
  ignoresOuterTag: [215, 1],
  firstQueue: [240, 11],
  queueCount: [256, 16],
  /** Of traffic class 0. */
  queueOffset: [496, 11],
  queueOrder: [507, 4],
  rssTable: [624, 2],
  globalTable: [626, 4],
  hashFunction: [630, 2],
  hasFlowDirector: [720, 1],
  guaranteedFilters: [736, 16],
  reportQueue: [784, 11],
});

/** For each bit of `validSections`, the bytes that an update replaces. */
export const VSI_SECTIONS: readonly (readonly [bit: number, from: number, to: number])[] = [
  [0, 2, 6],
  [1, 6, 8],
  [2, 8, 16],
  [4, 16, 20],
  [5, 20, 24],
  [3, 24, 28],
  [6, 28, 78],
  [7, 78, 84],
  [8, 84, 88],
  [11, 90, 100],
  [12, 100, 104],
];

export const RSS_REQUEST = new Bits(16, { vsi: [0, 10], table: [16, 2], globalTable: [20, 4] });
/** As a VSI's `hashFunction`. */
export const SYMMETRIC_TOEPLITZ = 1;
export const RSS_KEY_BYTES = 52;
export const RSS_TABLE = { VSI: 0, PF: 1, GLOBAL: 2 } as const;
/** By `RSS_TABLE`. */
export const RSS_TABLE_BYTES: readonly number[] = [64, 2048, 512];

const VSI_BUFFER = { buffer: "read", minBytes: VSI_PROPERTIES.size } as const;

export const VSI_COMMANDS = {
  add_vsi: {
    opcode: 0x0210,
    ...VSI_BUFFER,
    meaning: "adding an interface to the switch",
    sentBy: "a probe, a rebuild, new VFs and the self test",
    failure: "the driver does not come up, or the VFs are not made",
  },
  update_vsi: {
    opcode: 0x0211,
    ...VSI_BUFFER,
    meaning: "changing an interface's settings",
    sentBy: "ip link set up, and changes to VLANs, offloads and VFs",
    failure: "the interface does not come up, or the change is refused",
  },
  free_vsi: {
    opcode: 0x0213,
    meaning: "taking an interface off the switch",
    sentBy: "an unbind, a reload, and the removal of VFs",
    failure: "the driver logs it and goes on",
  },
  set_rss_key: {
    opcode: 0x0b02,
    buffer: "read",
    minBytes: RSS_KEY_BYTES,
    meaning: "setting the RSS key",
    sentBy: "a probe, a rebuild, and ethtool -X",
    failure: "the driver logs it, and ethtool fails",
  },
  set_rss_lut: {
    opcode: 0x0b03,
    buffer: "read",
    meaning: "setting the RSS table",
    sentBy: "a probe, a rebuild, and ethtool -X, -L and -K",
    failure: "the driver logs it, and ethtool fails",
  },
  get_rss_key: {
    opcode: 0x0b04,
    buffer: "fill",
    minBytes: RSS_KEY_BYTES,
    meaning: "reading the RSS key",
    sentBy: "ethtool -x",
    failure: "ethtool fails",
  },
  get_rss_lut: {
    opcode: 0x0b05,
    buffer: "fill",
    meaning: "reading the RSS table",
    sentBy: "ethtool -x",
    failure: "ethtool fails",
  },
} satisfies Commands;
