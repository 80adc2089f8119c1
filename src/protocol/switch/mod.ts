/** The switch between a port and its queues. */

import { QUEUE_COMMANDS } from "./queues.ts";
import { RULE_COMMANDS } from "./rules.ts";
import { SETUP_COMMANDS } from "./setup.ts";
import { MAILBOX_COMMANDS } from "./vf.ts";
import { VSI_COMMANDS } from "./vsi.ts";

export const SWITCH_COMMANDS = [
  SETUP_COMMANDS,
  VSI_COMMANDS,
  RULE_COMMANDS,
  QUEUE_COMMANDS,
  MAILBOX_COMMANDS,
];
