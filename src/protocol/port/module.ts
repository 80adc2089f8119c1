/** Reading the memory of the module in a port's cage. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const MODULE_ACCESS = new Layout(16, { bus: [2, 2], offset: [4, 2], page: [7, 1] });
/** In `MODULE_ACCESS.bus`. */
export const MODULE_BUS = { ADDRESS: 0x3ff, SELECT_PAGE: 0x1800, WRITE: 0x8000 } as const;
export const I2C_ADDRESS = { IDENTITY: 0x50, DIAGNOSTICS: 0x51 } as const;

export const MODULE_COMMANDS = {
  sff_eeprom: {
    opcode: 0x06ee,
    buffer: "optional",
    meaning: "reading the module's memory",
    sentBy: "ethtool -m",
    failure: "ethtool fails",
  },
} satisfies Commands;
