/** What is on the board round a port: its cage, its LED and the ways to share out the lanes. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

/** How these commands begin. Without `portIsValid` they mean the sender's own port. */
export const PORT_CHOICE = new Layout(16, { port: [0, 1], portIsValid: [1, 1] });

export const LINK_TOPOLOGY = new Layout(16, {
  node: [2, 1],
  index: [3, 1],
  handle: [4, 2],
  part: [6, 1],
});
/** A node's type in the low half, and where to look for it in the high one. */
export const CAGE_OF_PORT = 0x26;
export const CAGE_PART = { sfp: 0x12, qsfp: 0x14 } as const;

export const PORT_LED = new Layout(16, { mode: [2, 1] });
export const LED_BLINK = 0x1;

export const LANES = 8;
/** The lanes come in groups of so many. */
export const QUAD = 4;
export const GET_PORT_OPTIONS = new Layout(16, { count: [2, 1], active: [4, 1], pending: [5, 1] });
export const OPTION_IS_VALID = 0x80;
export const PORT_OPTION = new Layout(8, { ports: [0, 1], speed: [1, 1] });
/** `PORT_OPTION.speed` is an index into this, or `NO_PORT`. */
export const OPTION_SPEEDS = [100, 1000, 2500, 5000, 10e3, 25e3, 50e3, 100e3, 200e3];
export const NO_PORT = 0xf;
export const SET_PORT_OPTION = new Layout(16, { option: [2, 1] });

export const BOARD_COMMANDS = {
  get_link_topo: {
    opcode: 0x06e0,
    meaning: "looking for a part on the board",
    sentBy: "a probe, ethtool -d, and ethtool -I --show-fec",
    failure: "the driver takes the part for absent",
  },
  set_port_id_led: {
    opcode: 0x06e9,
    meaning: "blinking the port's LED",
    sentBy: "ethtool -p",
    failure: "ethtool fails",
  },
  get_port_options: {
    opcode: 0x06ea,
    buffer: "fill",
    meaning: "listing the ways to split the ports",
    sentBy: "a probe, and devlink port split",
    failure: "there is no PTP clock, or devlink fails",
  },
  set_port_option: {
    opcode: 0x06eb,
    meaning: "choosing how to split the ports",
    sentBy: "devlink port split and unsplit",
    failure: "devlink fails",
  },
} satisfies Commands;
