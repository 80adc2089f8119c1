/** Switch rules, and the recipes that say which fields of a frame a rule looks at. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";
import { Bits } from "./bits.ts";

export const RULE_COUNT = new Layout(16, { count: [0, 2] });
export const RULE_HEADER = new Layout(4, { type: [0, 2] });
export const RULE_TYPE = {
  RECEIVE: 0,
  TRANSMIT: 1,
  ADD_TO_LIST: 3,
  TAKE_FROM_LIST: 4,
  ADD_TO_PRUNE_LIST: 5,
  TAKE_FROM_PRUNE_LIST: 6,
} as const;

/** A sample frame follows, with the values to look for. */
export const LOOKUP_RULE = new Layout(16, {
  recipe: [4, 2],
  /** A port for a receive rule, and a VSI for a transmit rule. */
  source: [6, 2],
  index: [12, 2],
  sampleBytes: [14, 2],
});
export const RULE_ACTION = new Bits(16, {
  kind: [64, 2],
  toLocal: [66, 1],
  toPort: [67, 1],
  /** A VSI, or a list of them. */
  target: [68, 10],
  isList: [78, 1],
  queue: [68, 11],
  isValid: [81, 1],
  drops: [82, 1],
});
export const ACTION = { FORWARD: 0, TO_QUEUE: 1, PRUNE: 2, MIRROR: 3 } as const;

/** The VSIs follow, of two bytes each. */
export const LIST_RULE = new Layout(8, { list: [4, 2], count: [6, 2] });

/** Those that firmware has from the start. */
export const RECIPE = {
  ETHERTYPE: 0,
  MAC: 1,
  MAC_VLAN: 2,
  PROMISCUOUS: 3,
  VLAN: 4,
  DEFAULT: 5,
  ETHERTYPE_MAC: 8,
  PROMISCUOUS_VLAN: 9,
} as const;
export const FIRST_FREE_RECIPE = 11;
export const RECIPES = 64;
export const SWITCH_PROFILES = 256;

export const RECIPE_REQUEST = new Layout(16, { count: [0, 2], root: [2, 2] });
/** `chain` is a bit for each recipe that a root is made of. */
export const RECIPE_ENTRY = new Layout(64, {
  index: [0, 1],
  chain: [4, 8],
  id: [16, 1],
  words: [17, 5],
  masks: [22, 10],
  priority: [37, 1],
  control: [38, 1],
});
/** `words` has the places in a field vector that a recipe compares, and `masks` two bytes for each. */
export const RECIPE_WORDS = { COUNT: 5, IGNORED: 0x80 } as const;
/** A rule of the first kind holds only for a frame that one of the second kind matches. */
export const RECIPE_CONTROL = { NEEDS_PASS: 0x1, GIVES_PASS: 0x2 } as const;
export const ROOT_RECIPE = 0x80;
/** `recipes` is a bit for each. */
export const PROFILE_RECIPES = new Layout(16, { profile: [0, 2], recipes: [8, 8] });

export const LLDP_FILTER = new Layout(16, { removes: [0, 1], vsi: [2, 2] });

const RULES_BUFFER = { buffer: "read", minBytes: LIST_RULE.size } as const;

export const RULE_COMMANDS = {
  add_recipe: {
    opcode: 0x0290,
    buffer: "read",
    minBytes: RECIPE_ENTRY.size,
    underGlobalLock: true,
    meaning: "defining a kind of switch rule",
    sentBy: "the function that loads the DDP package, and tc filters",
    failure: "the card stays in single VLAN mode, or the filter is refused",
  },
  recipe_to_profile: {
    opcode: 0x0291,
    underGlobalLock: true,
    meaning: "tying kinds of switch rule to a kind of packet",
    sentBy: "tc filters",
    failure: "the filter is refused",
  },
  get_recipe: {
    opcode: 0x0292,
    buffer: "fill",
    minBytes: RECIPE_ENTRY.size,
    underGlobalLock: true,
    meaning: "reading a kind of switch rule",
    sentBy: "the function that loads the DDP package, and tc filters",
    failure: "the card stays in single VLAN mode, or the filter is refused",
  },
  get_recipe_to_profile: {
    opcode: 0x0293,
    underGlobalLock: true,
    meaning: "asking which kinds of switch rule a kind of packet meets",
    sentBy: "a probe, and tc filters",
    failure: "the filter is refused",
  },
  add_sw_rules: {
    opcode: 0x02a0,
    ...RULES_BUFFER,
    meaning: "adding a MAC, VLAN or other filter",
    sentBy: "a probe, a rebuild, and new addresses, VLANs and promiscuous modes",
    failure: "the driver does not come up, or the frames do not arrive",
  },
  update_sw_rules: {
    opcode: 0x02a1,
    ...RULES_BUFFER,
    meaning: "changing who gets a filter's frames",
    sentBy: "a filter that two interfaces share",
    failure: "the filter stays as it was",
  },
  remove_sw_rules: {
    opcode: 0x02a2,
    ...RULES_BUFFER,
    meaning: "removing a filter",
    sentBy: "an unbind, and the removal of addresses, VLANs and promiscuous modes",
    failure: "the filter stays until the next reset",
  },
  lldp_filter_ctrl: {
    opcode: 0x0a0a,
    meaning: "passing LLDP frames to the host",
    sentBy: "a probe, and ethtool --set-priv-flags fw-lldp-agent",
    failure: "the driver logs it, and the host gets no LLDP frames",
  },
} satisfies Commands;
