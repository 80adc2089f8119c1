import { address } from "./address.ts";
import { board } from "./board.ts";
import { clock } from "./clock/clock.ts";
import { health } from "./health.ts";
import { link } from "./link.ts";
import { mac } from "./mac.ts";
import { cages } from "./module/cage.ts";
import { options } from "./options.ts";
import { phy } from "./phy.ts";
import { ports } from "./port.ts";
import { temperature } from "./temperature.ts";

export const PORT_FEATURES = [
  ports,
  address,
  board,
  link,
  mac,
  options,
  phy,
  cages,
  temperature,
  health,
  clock,
];
