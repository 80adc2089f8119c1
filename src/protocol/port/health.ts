/** The chip's temperature, and firmware's word of what is wrong with a port or the card. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const SENSOR_REQUEST = new Layout(16, { sensor: [0, 1], format: [1, 1] });
/** In degrees Celsius. Only `now` has a sign. */
export const SENSOR_READING = new Layout(16, {
  now: [0, 1],
  warning: [1, 1],
  critical: [2, 1],
  fatal: [3, 1],
});
/** In the capability `SENSORS`. */
export const CHIP_TEMPERATURE = 0x1;

export const HEALTH_CONFIG = new Layout(16, { sources: [0, 1] });
export const HEALTH_EVENTS = { OWN_FUNCTION: 0x1, ALL_FUNCTIONS: 0x2, CARD: 0x4 } as const;
export const HEALTH_LIST = new Layout(16, { count: [0, 2] });
export const HEALTH_STATUS = new Layout(12, {
  code: [0, 2],
  source: [2, 2],
  data1: [4, 4],
  data2: [8, 4],
});
export const HEALTH_SOURCE = { FUNCTION: 1, PORT: 2, CARD: 3 } as const;
export const NO_HEALTH_DATA = 0xdeadbeef;

/** Those that our firmware raises by itself. */
export const HEALTH_CODE = {
  MODULE_TYPE: 0x102,
  MODULE_SILENT: 0x104,
  MODULE_ABSENT: 0x106,
  MODULE_UNKNOWN: 0x108,
  NO_COMMON_MODE: 0x110,
  RUNTIME_ERROR: 0x116,
} as const;

/** Whether firmware has the health commands, which came with version 1.7.6 of its interface. */
export function reportsHealth(
  { apiMajor, apiMinor, apiPatch }: { apiMajor: number; apiMinor: number; apiPatch: number },
): boolean {
  return (apiMajor - 1 || apiMinor - 7 || apiPatch - 6) >= 0;
}

export const HEALTH_COMMANDS = {
  get_sensor_reading: {
    opcode: 0x0632,
    meaning: "reading the chip's temperature",
    sentBy: "a read of hwmon's files, as by sensors",
    failure: "the read gives EIO",
  },
  set_health_status_cfg: {
    opcode: 0xff20,
    meaning: "turning health events on or off",
    sentBy: "a probe and an unbind, by a driver with health reporters",
    failure: "a message, and the reporters stay healthy",
  },
  get_supported_health_status_codes: {
    opcode: 0xff21,
    buffer: "fill",
    meaning: "listing the health codes",
    sentBy: "drivers later than Linux 6.14's",
    failure: "nothing: the driver goes on",
  },
  get_health_status: {
    opcode: 0xff22,
    buffer: "fill",
    meaning: "reporting what is wrong",
    sentBy: "firmware as an event, and drivers later than Linux 6.14's",
    failure: "nothing: the driver goes on",
  },
} satisfies Commands;
