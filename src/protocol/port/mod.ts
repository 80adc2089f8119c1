/** The commands of a port. */

import { ADDRESS_COMMANDS } from "./address.ts";
import { LINK_COMMANDS } from "./link.ts";

export const PORT_COMMANDS = { ...ADDRESS_COMMANDS, ...LINK_COMMANDS };
