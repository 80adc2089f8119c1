/** Firmware's locks, which the functions of a card contend for. */

import { Layout } from "../base/layout.ts";
import type { Commands } from "./command.ts";

export const RESOURCE = new Layout(16, {
  id: [0, 2],
  access: [2, 2],
  timeoutMs: [4, 4],
  globalStatus: [12, 2],
});
export const RESOURCE_ID = { NVM: 1, CHANGE: 3, GLOBAL_CONFIG: 4 } as const;
export const ACCESS = { READ: 1, WRITE: 2 } as const;
export const GLOBAL_LOCK = { GRANTED: 0, IN_PROGRESS: 1, DONE: 2 } as const;
/** The longest that firmware lets a lock be held. */
export const HOLD_MS = {
  NVM_READ: 3000,
  NVM_WRITE: 180_000,
  CHANGE: 3000,
  GLOBAL_CONFIG: 3000,
} as const;

export const LOCK_COMMANDS = {
  req_res: {
    opcode: 0x0008,
    underGlobalLock: true,
    meaning: "taking a lock",
    sentBy: "every read or change of the flash, and loading a DDP package",
    failure: "what needed the lock fails",
  },
  release_res: {
    opcode: 0x0009,
    underGlobalLock: true,
    meaning: "giving a lock back",
    sentBy: "whatever took it",
    failure: "the driver tries again, and in the end the lock runs out by itself",
  },
} satisfies Commands;
