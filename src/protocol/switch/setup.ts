/** The switch as a whole: what a function is attached to, its VLAN mode and its shared resources. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";
import { ID_BYTES } from "./ids.ts";

export const SWITCH_CONFIG = new Layout(16, { next: [2, 2], count: [4, 2] });
/** With the top two bits of `port` clear, it is a physical port. */
export const SWITCH_ELEMENT = new Layout(6, { port: [0, 2], switchId: [2, 2], pf: [4, 2] });

/** `double` is only in the reply. */
export const VLAN_MODE = new Layout(100, { double: [0, 1], priorityTag: [1, 1] });
/** Which tag carries a frame's priority. Choosing an outer one is choosing double VLAN mode. */
export const PRIORITY_TAG = { NONE: 0, INNER: 4 } as const;

/** The ids follow, of two bytes each. */
export const RESOURCE_LIST = new Layout(4, { type: [0, 2], count: [2, 2] });
export const RESOURCE_TYPE = {
  VSI_LIST: 0x03,
  PRUNE_LIST: 0x04,
  RECIPE: 0x05,
  SWITCH_ID: 0x07,
  FILTER_COUNTERS: 0x21,
  GUARANTEED_FILTERS: 0x22,
  SHARED_FILTERS: 0x23,
  FILTER_PROFILE: 0x58,
  FILTER_TCAM: 0x59,
  HASH_PROFILE: 0x60,
  HASH_TCAM: 0x61,
} as const;
export const RESOURCE_FLAG = {
  TYPE: 0x7f,
  SHARED: 0x80,
  FROM_TOP: 0x1000,
  /** The function joins the holders of the ids that it names. */
  SUBSCRIBE: 0x8000,
} as const;

const RESOURCE_BUFFER = { buffer: "read", minBytes: RESOURCE_LIST.size + ID_BYTES } as const;

export const SETUP_COMMANDS = {
  get_sw_cfg: {
    opcode: 0x0200,
    buffer: "fill",
    minBytes: SWITCH_ELEMENT.size,
    underGlobalLock: true,
    meaning: "asking which port the function has",
    sentBy: "a probe",
    failure: "the driver does not come up",
  },
  alloc_res: {
    opcode: 0x0208,
    ...RESOURCE_BUFFER,
    meaning: "reserving filters, lists or profiles",
    sentBy: "a probe, a rebuild, and new filters",
    failure: "the driver does not come up, or the filter is refused",
  },
  free_res: {
    opcode: 0x0209,
    ...RESOURCE_BUFFER,
    meaning: "giving filters, lists or profiles back",
    sentBy: "an unbind, a reload, and the removal of filters",
    failure: "they stay reserved until the next reset",
  },
  share_res: {
    opcode: 0x020b,
    ...RESOURCE_BUFFER,
    meaning: "sharing a switch resource with other functions",
    sentBy: "bonding ports that have VFs",
    failure: "the VFs do not follow the bond",
  },
  set_vlan_mode_parameters: {
    opcode: 0x020c,
    buffer: "read",
    minBytes: VLAN_MODE.size,
    underGlobalLock: true,
    meaning: "choosing single or double VLAN mode",
    sentBy: "the function that loads the DDP package",
    failure: "the function is in safe mode",
  },
  get_vlan_mode_parameters: {
    opcode: 0x020d,
    buffer: "fill",
    minBytes: VLAN_MODE.size,
    underGlobalLock: true,
    meaning: "asking for the VLAN mode",
    sentBy: "a probe, and the rebuild after a reset of the card",
    failure: "the driver says that QinQ cannot be enabled",
  },
  clear_pf_cfg: {
    opcode: 0x02a4,
    meaning: "clearing the function's switch settings",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "the driver does not come up",
  },
  upload_section: {
    opcode: 0x0c41,
    buffer: "read",
    underGlobalLock: true,
    meaning: "reading a table of the loaded DDP package",
    sentBy: "the function that loads the DDP package",
    failure: "the driver says that QinQ cannot be enabled",
  },
  update_pkg: {
    opcode: 0x0c42,
    buffer: "read",
    underGlobalLock: true,
    meaning: "changing a table of the loaded DDP package",
    sentBy: "a probe, a rebuild, ethtool -N and -U, and new tunnels",
    failure: "there is no flow director, or the tool fails",
  },
} satisfies Commands;
