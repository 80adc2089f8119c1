/** The commands of the Tx scheduler. */

import { TOPOLOGY_COMMANDS } from "./topology.ts";

export const SCHEDULER_COMMANDS = { ...TOPOLOGY_COMMANDS };
