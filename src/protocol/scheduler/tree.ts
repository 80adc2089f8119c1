/** The tree by which a port shares its bandwidth among queues. A TEID names a node. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const NO_TEID = 0xffffffff;
export const NODE_TYPE = {
  ROOT: 1,
  TRAFFIC_CLASS: 2,
  GENERIC: 3,
  ENTRY_POINT: 4,
  LEAF: 5,
} as const;

/** What a driver may set of a node. */
export const ELEMENT = new Layout(16, {
  type: [0, 1],
  sections: [1, 1],
  generic: [2, 1],
  flags: [3, 1],
  minimumProfile: [4, 2],
  minimumWeight: [6, 2],
  maximumProfile: [8, 2],
  maximumWeight: [10, 2],
  sharedProfile: [12, 2],
});
export const SECTION = { GENERIC: 0x1, MINIMUM: 0x2, MAXIMUM: 0x4, SHARED: 0x8 } as const;
export const SUSPENDED = 0x1;
export const DEFAULT_WEIGHT = 4;

/** An `ELEMENT` follows. */
export const NODE_HEADER = new Layout(8, { parent: [0, 4], teid: [4, 4] });
export const NODE_BYTES = NODE_HEADER.size + ELEMENT.size;
export const TEID = new Layout(4, { teid: [0, 4] });

/** The nodes or their TEIDs follow. */
export const GROUP = new Layout(8, { parent: [0, 4], count: [4, 2] });
export const MOVE_GROUP = new Layout(12, { from: [0, 4], to: [4, 4], count: [8, 2] });
/** Of nodes, groups or profiles, as the command has it. */
export const BATCH = new Layout(16, { asked: [0, 2], done: [2, 2] });
export const DEFAULT_TOPOLOGY = new Layout(16, { port: [0, 1], branches: [1, 1] });

export const RATE_PROFILE = new Layout(12, { level: [0, 1], flags: [1, 1], id: [2, 2] });
/** These two stand for no limit. */
export const NO_PROFILE = [0, 0xffff];

export const GLGEN_CLKSTAT_SRC = 0xb826c;
/** In that register: rates count cycles of a 446 MHz clock. */
export const SCHEDULER_AT_446_MHZ = 0x20;

export const TREE_COMMANDS = {
  get_dflt_topo: {
    opcode: 0x0400,
    buffer: "fill",
    minBytes: GROUP.size + 3 * NODE_BYTES,
    meaning: "reading the port's scheduler tree",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "the driver does not come up",
  },
  add_sched_elems: {
    opcode: 0x0401,
    buffer: "read",
    minBytes: GROUP.size,
    meaning: "adding scheduler nodes",
    sentBy: "a probe, a rebuild, new VFs, and devlink port function rate add",
    failure: "what needed the nodes fails",
  },
  cfg_sched_elems: {
    opcode: 0x0403,
    buffer: "read",
    minBytes: NODE_BYTES,
    meaning: "setting a scheduler node's limits",
    sentBy: "devlink port function rate set, and ip link set vf max_tx_rate",
    failure: "the limit is refused",
  },
  get_sched_elems: {
    opcode: 0x0404,
    buffer: "read",
    minBytes: NODE_BYTES,
    meaning: "reading a scheduler node",
    sentBy: "whatever adds one, such as ip link set up",
    failure: "what needed the node fails",
  },
  move_sched_elems: {
    opcode: 0x0408,
    buffer: "read",
    minBytes: MOVE_GROUP.size,
    meaning: "moving scheduler nodes",
    sentBy: "a probe, new VFs, and devlink port function rate set parent",
    failure: "the nodes stay where they were",
  },
  suspend_sched_elems: {
    opcode: 0x0409,
    buffer: "read",
    minBytes: TEID.size,
    meaning: "suspending scheduler nodes",
    sentBy: "turning a traffic class off",
    failure: "the change of the classes fails",
  },
  resume_sched_elems: {
    opcode: 0x040a,
    buffer: "read",
    minBytes: TEID.size,
    meaning: "resuming scheduler nodes",
    sentBy: "turning a traffic class on again",
    failure: "the change of the classes fails",
  },
  delete_sched_elems: {
    opcode: 0x040f,
    buffer: "read",
    minBytes: GROUP.size,
    meaning: "removing scheduler nodes",
    sentBy: "a probe, an unbind, a reset, and devlink port function rate del",
    failure: "nothing: the driver goes on",
  },
  add_rl_profiles: {
    opcode: 0x0410,
    buffer: "read",
    minBytes: RATE_PROFILE.size,
    meaning: "adding a rate limit",
    sentBy: "devlink port function rate set, and ip link set vf max_tx_rate",
    failure: "the limit is refused",
  },
  remove_rl_profiles: {
    opcode: 0x0415,
    buffer: "read",
    minBytes: RATE_PROFILE.size,
    meaning: "removing a rate limit",
    sentBy: "changing a limit, an unbind and a reset",
    failure: "the change fails, or nothing",
  },
} satisfies Commands;
