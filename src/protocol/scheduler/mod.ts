/** The commands of the Tx scheduler. */

import { DCB_COMMANDS } from "./dcb.ts";
import { TOPOLOGY_COMMANDS } from "./topology.ts";
import { TREE_COMMANDS } from "./tree.ts";

export const SCHEDULER_COMMANDS = [TOPOLOGY_COMMANDS, TREE_COMMANDS, DCB_COMMANDS];
