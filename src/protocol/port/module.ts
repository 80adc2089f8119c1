/** Reading the memory of the module in a port's cage. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const MODULE_ACCESS = new Layout(16, { bus: [2, 2], offset: [4, 2], page: [7, 1] });
/** In `MODULE_ACCESS.bus`. */
export const MODULE_BUS = { ADDRESS: 0x3ff, SELECT_PAGE: 0x1800, WRITE: 0x8000 } as const;
export const I2C_ADDRESS = { IDENTITY: 0x50, DIAGNOSTICS: 0x51 } as const;

/** What one I2C address shows: a lower half, and one of several upper ones. */
export const DEVICE_BYTES = 256;
export const PAGE_BYTES = 128;
/** As `ethtool -m raw on` gives it. */
export const MEMORY_BYTES = { sfp: 512, qsfp: 640 } as const;
/** The first byte. */
export const IDENTIFIER = { SFP: 0x03, QSFP: 0x0c, QSFP_PLUS: 0x0d, QSFP_28: 0x11 } as const;
export const SFP_DIAGNOSTICS = { AT: 92, PRESENT: 0x40, NEEDS_SWITCH: 0x04 } as const;
/** A flat memory has no pages but the first. */
export const QSFP_STATUS = { AT: 2, FLAT: 0x4 } as const;

export const MODULE_COMMANDS = {
  sff_eeprom: {
    opcode: 0x06ee,
    buffer: "optional",
    meaning: "reading the module's memory",
    sentBy: "ethtool -m",
    failure: "ethtool fails",
  },
} satisfies Commands;
