/** The PTP clock: its registers, and the messages that reach the PHYs' own timers. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

/** Those of timer 0, the only one that is in use. */
export const GLTSYN = {
  ENA: 0x88808,
  CMD: 0x88810,
  CMD_SYNC: 0x88814,
  TIME_0: 0x888c8,
  TIME_L: 0x888d0,
  TIME_H: 0x888d8,
  SHTIME_0: 0x888e0,
  SHTIME_L: 0x888e8,
  SHTIME_H: 0x888f0,
  SHADJ_L: 0x88908,
  SHADJ_H: 0x88910,
  INCVAL_L: 0x88918,
  INCVAL_H: 0x88920,
} as const;
/** One for each function, and all the same lock. A read takes it if it is free, and 0 frees it. */
export const PFTSYN_SEM = 0x88880;
/** In `GLTSYN.CMD_SYNC`: every timer carries out its command, at one and the same tick. */
export const EXECUTE = 0x3;
export const TIMER_COMMAND = { SET_TIME: 0x1, SET_INCREMENT: 0x2, STEP: 0x4, READ: 0x80 } as const;

/** In the capability `CLOCK` of a function, and in that of the card. */
export const FUNCTION_CLOCK = { ENABLED: 0x1, OWNER: 0x2, TIMER_ENABLED: 0x4 } as const;
export const CARD_CLOCK = { TIMER_OWNED: 0x8, ENABLED: 2 ** 24, TIMER_ENABLED: 2 ** 25 } as const;

/** A read has no `data`, and is answered in `SIDEBAND_REPLY`. */
export const SIDEBAND_MESSAGE = new Layout(16, {
  device: [0, 1],
  operation: [2, 1],
  address: [6, 6],
  data: [12, 4],
});
export const SIDEBAND_REPLY = new Layout(8, { data: [4, 4] });
export const SIDEBAND_OPERATION = { READ: 0, WRITE: 1 } as const;
export const SIDEBAND_DEVICE = { PHY: 0x2, CLOCK_GENERATOR: 0x6, SECOND_PHY: 0xd } as const;

export const SHARED_PARAMETER = new Layout(16, { isRead: [0, 1], index: [1, 1], value: [4, 4] });
export const SHARED_PARAMETERS = 16;

export const CLOCK_COMMANDS = {
  neighbour_device_request: {
    opcode: 0x0c00,
    buffer: "read",
    minBytes: SIDEBAND_MESSAGE.offsetOf("data"),
    inHardware: true,
    meaning: "reaching a register of the PHY",
    sentBy:
      "a probe, a change of the PTP clock, each transmit time stamp, and ethtool -I --show-fec",
    failure: "there is no PTP clock, it cannot be set, or a time stamp is lost",
  },
  driver_shared_params: {
    opcode: 0x0c90,
    meaning: "passing a value between the functions' drivers",
    sentBy: "a probe by a driver older than Linux 6.12's, for the PTP clock's number",
    failure: "only function 0 knows the clock",
  },
} satisfies Commands;
