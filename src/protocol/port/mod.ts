/** The commands of a port. */

import { ADDRESS_COMMANDS } from "./address.ts";
import { BOARD_COMMANDS } from "./board.ts";
import { CLOCK_COMMANDS } from "./clock.ts";
import { HEALTH_COMMANDS } from "./health.ts";
import { LINK_COMMANDS } from "./link.ts";
import { MAC_COMMANDS } from "./mac.ts";
import { MODULE_COMMANDS } from "./module.ts";
import { PHY_COMMANDS } from "./phy.ts";

export const PORT_COMMANDS = [
  ADDRESS_COMMANDS,
  BOARD_COMMANDS,
  CLOCK_COMMANDS,
  HEALTH_COMMANDS,
  LINK_COMMANDS,
  MAC_COMMANDS,
  MODULE_COMMANDS,
  PHY_COMMANDS,
];
