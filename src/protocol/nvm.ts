/** Reading and updating the flash. */

import { Layout } from "../base/layout.ts";
import type { Commands } from "./command.ts";

export const NVM_REGISTER = { GLNVM_GENS: 0xb6100, GLNVM_FLA: 0xb6108 } as const;
/** In GLNVM_GENS: three bits, the base-2 logarithm of the Shadow RAM's size in KiB. */
export const SHADOW_RAM_SIZE_SHIFT = 5;
/** In GLNVM_FLA: the flash holds firmware, and is no blank one in the factory. */
export const FLASH_LOCKED = 0x40;

export const NVM = new Layout(16, {
  offset: [0, 3],
  flags: [3, 1],
  module: [4, 2],
  length: [6, 2],
});
export const NVM_MAX_OFFSET = 0xffffff;
export const NVM_ERASE_LENGTH = 0xffff;
export const NVM_FLAG = {
  LAST: 0x01,
  SPECIAL_UPDATE: 0x40,
  REVERT: 0x40,
  FLASH_ONLY: 0x80,
  /** In the reply to an activation. */
  EMP_RESET_ALLOWED: 0x01,
  /** In the completion of an NVM image's last block. */
  RESET_LEVEL: 0x03,
} as const;
export const PRESERVE = { NOTHING: 0x00, ALL: 0x02, IDENTIFIERS: 0x06, MASK: 0x06 } as const;

export const PASS_COMPONENT = new Layout(16, { response: [0, 1], code: [1, 1], transfer: [3, 1] });
export const TRANSFER = { START: 1, MIDDLE: 2, END: 4 } as const;
export const COMPONENT_RESPONSE = { ACCEPTED: 0, DOWNGRADE: 1, REJECTED: 2 } as const;
export const COMPONENT_CODE = { STAMP_LOWER: 2, CONFLICT: 4, NOT_SUPPORTED: 6 } as const;
/** The version string follows. */
export const COMPONENT_TABLE = new Layout(11, {
  classification: [0, 2],
  id: [2, 2],
  stamp: [5, 4],
  versionType: [9, 1],
  versionLength: [10, 1],
});

export const NVM_CHECKSUM = new Layout(16, { flags: [0, 1], checksum: [2, 2] });
export const CHECKSUM = { VERIFY: 0x1, CORRECT: 0xbaba } as const;

export const NVM_COMMANDS = {
  nvm_read: {
    opcode: 0x0701,
    buffer: "fill",
    meaning: "reading the flash",
    sentBy: "a probe, a rebuild, devlink dev info and regions, and ethtool -e",
    failure: "the read fails, a version is missing, or the driver does not come up",
  },
  nvm_erase: {
    opcode: 0x0702,
    completesInEvent: true,
    meaning: "erasing a flash bank",
    sentBy: "devlink dev flash",
    failure: "the update fails, and the old firmware stays",
  },
  nvm_write: {
    opcode: 0x0703,
    buffer: "read",
    completesInEvent: true,
    meaning: "writing to the flash",
    sentBy: "devlink dev flash, and devlink dev param set",
    failure: "the update fails, and the old firmware stays",
  },
  nvm_checksum: {
    opcode: 0x0706,
    meaning: "checking the flash's checksum",
    sentBy: "ethtool -t",
    failure: "the EEPROM test fails",
  },
  nvm_write_activate: {
    opcode: 0x0707,
    completesInEvent: true,
    meaning: "choosing the banks for the next start",
    sentBy: "the end of devlink dev flash, and its start if an update is pending",
    failure: "the update fails, and what was stored stays",
  },
  nvm_update_empr: {
    opcode: 0x0709,
    meaning: "restarting the firmware",
    sentBy: "devlink dev reload action fw_activate",
    failure: "the reload fails, and the update stays pending",
  },
  nvm_pkg_data: {
    opcode: 0x070a,
    buffer: "optional",
    meaning: "announcing an update",
    sentBy: "devlink dev flash",
    failure: "the update fails before anything is erased",
  },
  nvm_pass_component_tbl: {
    opcode: 0x070b,
    buffer: "read",
    minBytes: COMPONENT_TABLE.size,
    meaning: "announcing an update's component",
    sentBy: "devlink dev flash",
    failure: "the update fails before anything is erased",
  },
} satisfies Commands;
