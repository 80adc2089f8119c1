/** A port's MAC: its frame size and loopback, how the switch treats it, and waking the host. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const MAX_FRAME_BYTES = 9728;
export const MAC_CONFIG = new Layout(16, { maxFrame: [0, 2] });
export const MAC_LOOPBACK = new Layout(16, { mode: [0, 1] });
export const LOOPBACK_ON = 0x1;

export const PORT_PARAMETERS = new Layout(16, { forwarding: [6, 1] });
export const FORWARDING_MODES = ["enabled", "disabled", "prioritized"] as const;
export const FORWARDING = { MODE: 0x3, VALID: 0x4 } as const;

/** Why the card woke the host. A write of ones clears it. */
export const PFPM_WUS = 0x9db80;

export const MAC_COMMANDS = {
  set_port_params: {
    opcode: 0x0203,
    underGlobalLock: true,
    meaning: "setting the port's VLAN and forwarding modes",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "the driver does not come up",
  },
  set_mac_cfg: {
    opcode: 0x0603,
    meaning: "setting the largest frame",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "the driver does not come up",
  },
  set_mac_lb: {
    opcode: 0x0620,
    meaning: "turning the MAC's loopback on or off",
    sentBy: "ethtool -t offline, and ethtool -K loopback",
    failure: "the loopback test fails",
  },
} satisfies Commands;
