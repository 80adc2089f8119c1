/** The switch between a port and its queues. */

import type { Commands } from "../command.ts";

export const SWITCH_COMMANDS = {
  clear_pf_cfg: {
    opcode: 0x02a4,
    meaning: "clearing the function's switch settings",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "the driver does not come up",
  },
} satisfies Commands;
