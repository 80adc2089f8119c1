/** Data center bridging: traffic classes, and firmware's LLDP agent. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const TRAFFIC_CLASSES = 8;
export const PRTDCB_GENS = 0x83020;
export const DCBX_STATUS = { NOT_STARTED: 0, DONE: 2, DISABLED: 7 } as const;

/** The one byte of most of these commands. */
export const DCB_REQUEST = new Layout(16, { command: [0, 1] });
export const PFC_MODE = { VLAN: 1, DSCP: 2 } as const;
export const AGENT = { START: 0x1, PERSIST: 0x2 } as const;
export const NO_MIB_EVENTS = 0x1;

export const GET_MIB = new Layout(16, { type: [0, 1], localBytes: [2, 2] });
export const MIB = { TYPE_MASK: 0x3, LOCAL: 0, IEEE: 0x80 } as const;

/** The bandwidth of each class is at `shares`, and the TEID of its node at `nodes`. */
export const PORT_ETS = new Layout(64, {
  classes: [0, 1],
  priorities: [4, 4],
  shares: [8, 8],
  nodes: [32, 4],
});

/** After its two bytes of type and length, an IEEE 802.1Qaz TLV starts with these and a subtype. */
export const IEEE_OUI = [0x00, 0x80, 0xc2];
export const ORGANIZATION_TLV = 127;
export const IEEE_SUBTYPE = { ETS: 9, ETS_RECOMMENDED: 10, PFC: 11 } as const;
/** What follows the subtype. `priorities` has a class in each half byte, the high half first. */
export const ETS_TLV = new Layout(21, {
  flags: [0, 1],
  priorities: [1, 4],
  shares: [5, 1],
  algorithms: [13, 1],
});
export const WILLING = 0x80;
export const ETS_ALGORITHM = 2;

export const DCB_COMMANDS = {
  query_pfc_mode: {
    opcode: 0x0302,
    meaning: "asking what priority flow control goes by",
    sentBy: "Intel's own driver",
    failure: "nothing in Linux 6.12",
  },
  set_pfc_mode: {
    opcode: 0x0303,
    meaning: "choosing what priority flow control goes by",
    sentBy: "a probe, and dcb app",
    failure: "a message, or the change fails",
  },
  query_port_ets: {
    opcode: 0x040e,
    buffer: "fill",
    minBytes: PORT_ETS.size,
    meaning: "reading the port's traffic classes",
    sentBy: "a probe, a rebuild, and dcb ets set",
    failure: "DCB is turned off",
  },
  lldp_get_mib: {
    opcode: 0x0a00,
    buffer: "fill",
    meaning: "reading the LLDP agent's settings",
    sentBy: "a probe while the agent runs, and ethtool --set-priv-flags fw-lldp-agent on",
    failure: "the driver does DCB itself",
  },
  lldp_set_mib_change: {
    opcode: 0x0a01,
    meaning: "asking for the LLDP agent's events",
    sentBy: "a probe while the agent runs, and ethtool --set-priv-flags fw-lldp-agent",
    failure: "a message at most",
  },
  lldp_stop: {
    opcode: 0x0a05,
    meaning: "stopping the LLDP agent",
    sentBy: "ethtool --set-priv-flags fw-lldp-agent off",
    failure: "a warning, and the agent goes on",
  },
  lldp_start: {
    opcode: 0x0a06,
    meaning: "starting the LLDP agent",
    sentBy: "ethtool --set-priv-flags fw-lldp-agent on",
    failure: "a warning, and the agent stays off",
  },
  get_cee_dcb_cfg: {
    opcode: 0x0a07,
    buffer: "fill",
    meaning: "asking for settings in the older CEE form",
    sentBy: "a probe while the agent runs, and ethtool --set-priv-flags fw-lldp-agent on",
    failure: "the driver does DCB itself",
  },
  lldp_set_local_mib: {
    opcode: 0x0a08,
    buffer: "read",
    meaning: "setting the port's traffic classes",
    sentBy: "a probe, a rebuild, and dcb ets or pfc set",
    failure: "DCB is turned off, or the change fails",
  },
  lldp_stop_start_specific_agent: {
    opcode: 0x0a09,
    meaning: "starting or stopping DCBX",
    sentBy: "ethtool --set-priv-flags fw-lldp-agent on",
    failure: "a message says that DCBX is disabled",
  },
  lldp_execute_pending_mib: {
    opcode: 0x0a0b,
    meaning: "applying a link partner's settings",
    sentBy: "an event of the LLDP agent",
    failure: "nothing: the driver goes on",
  },
} satisfies Commands;
