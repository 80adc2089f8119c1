/** How many layers the Tx scheduler has. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const SCHED_RESOURCES = new Layout(320, { physicalLayers: [0, 2], layers: [2, 2] });
/** One for each layer, from this offset in `SCHED_RESOURCES`. */
export const LAYERS_OFFSET = 32;
export const LAYER = new Layout(32, {
  number: [0, 1],
  siblings: [10, 2],
  minimumProfiles: [12, 2],
  maximumProfiles: [14, 2],
  sharedProfiles: [16, 2],
});
export const TX_TOPOLOGY = new Layout(16, { setFlags: [0, 1], getFlags: [1, 1] });
export const TOPOLOGY = { FROM_RAM: 0x02, LOAD_NEW: 0x10, ISSUED: 0x20, GET_RAM: 2 } as const;

export const TOPOLOGY_COMMANDS = {
  query_sched_res: {
    opcode: 0x0412,
    buffer: "fill",
    minBytes: SCHED_RESOURCES.size,
    meaning: "asking for the scheduler's layers",
    sentBy: "a probe",
    failure: "the driver does not come up",
  },
  set_tx_topo: {
    opcode: 0x0417,
    buffer: "optional",
    underGlobalLock: true,
    meaning: "changing the scheduler's layers",
    sentBy: "the first probe after tx_scheduling_layers has changed",
    failure: "a message, and the layers stay",
  },
  get_tx_topo: {
    opcode: 0x0418,
    buffer: "optional",
    underGlobalLock: true,
    meaning: "asking which layers the flash wants",
    sentBy: "a probe",
    failure: "a message, and the layers stay",
  },
} satisfies Commands;
