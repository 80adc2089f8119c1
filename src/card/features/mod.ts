/** Every feature of a card, in the order in which a reset reaches them. */

import type { Feature } from "../feature.ts";
import { ddp } from "./ddp.ts";
import { faults } from "./faults.ts";
import { firmware } from "./firmware.ts";
import { interrupts } from "./interrupts.ts";
import { locks } from "./locks.ts";
import { log } from "./log.ts";
import { nvm } from "./nvm.ts";
import { pci } from "./pci.ts";
import { PORT_FEATURES } from "./port/mod.ts";
import { resets } from "./resets.ts";
import { SCHEDULER_FEATURES } from "./scheduler/mod.ts";
import { SWITCH_FEATURES } from "./switch/mod.ts";
import { update } from "./update.ts";

export const FEATURES = [
  pci,
  interrupts,
  resets,
  faults,
  firmware,
  locks,
  nvm,
  update,
  ddp,
  ...PORT_FEATURES,
  ...SWITCH_FEATURES,
  ...SCHEDULER_FEATURES,
  // Last, so that what the others say of a reset can still fill a batch.
  log,
] as readonly Feature[];
