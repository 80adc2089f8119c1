/** A port's link: its status, and the event that tells of a change. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const LINK_STATUS = new Layout(16, { port: [0, 1], events: [2, 2] });
export const LINK_EVENTS = { DISABLE: 2, ENABLE: 3, ARE_ENABLED: 1 } as const;
export const LINK_DATA = new Layout(32, {
  conflict: [0, 1],
  configError: [1, 1],
  info: [2, 1],
  autoneg: [3, 1],
  alarms: [4, 1],
  maxFrame: [6, 2],
  fec: [8, 1],
  speed: [10, 2],
});
/** Where `LINK_DATA` has the PHY type in use. */
export const LINK_TYPE_OFFSET = 16;
export const LINK_DATA_E830_BYTES = 56;
export const LINK = { UP: 0x01, PORT_UP: 0x20, MEDIA: 0x40, SIGNAL: 0x80 } as const;
export const LINK_FEC = { NONE: 0, BASE_R: 0x1, RS_528: 0x2, RS_544: 0x4 } as const;
/** In `LINK_DATA.autoneg`. */
export const NEGOTIATED = {
  COMPLETED: 0x01,
  PARTNER_ABLE: 0x02,
  FEC: 0x08,
  TX_PAUSE: 0x20,
  RX_PAUSE: 0x40,
  QUALIFIED_MODULE: 0x80,
} as const;
/** In `LINK_DATA.conflict`. */
export const UNSUPPORTED_MEDIA = 0x80;
/** In `LINK_DATA.configError`. */
export const MODULE_POWER_UNSUPPORTED = 0x20;
/** In `LINK_DATA.alarms`. */
export const TEMPERATURE_ALARM = 0x1;
/** Bit N of the speed field stands for this many Mb/s. */
export const LINK_SPEEDS = [10, 100, 1000, 2500, 5000, 10e3, 20e3, 25e3, 40e3, 50e3, 100e3, 200e3];
export const EVENT_MASK = new Layout(16, { port: [0, 1], mask: [8, 2] });
export const LINK_EVENT = {
  UP_DOWN: 0x2,
  NO_MEDIA: 0x4,
  BAD_MODULE: 0x100,
  PHY_LOAD: 0x1000,
} as const;

export const LINK_COMMANDS = {
  get_link_status: {
    opcode: 0x0607,
    buffer: "fill",
    minBytes: LINK_DATA.size,
    meaning: "reading the link's state",
    sentBy: "a probe, a rebuild, and each change of the link",
    failure: "the driver does not come up, or keeps the state that it knew",
  },
  set_event_mask: {
    opcode: 0x0613,
    meaning: "choosing the link events",
    sentBy: "a probe",
    failure: "a message, and no word of later changes of the link",
  },
} satisfies Commands;
