/** The chip's temperature, for hwmon. */

import type { Values } from "../base/layout.ts";
import { onFailure, type Task } from "../base/task.ts";
import { OPCODE } from "../protocol/commands.ts";
import { CAP } from "../protocol/firmware.ts";
import { CHIP_TEMPERATURE, SENSOR_READING } from "../protocol/port/health.ts";
import type { Capabilities } from "./capabilities.ts";
import type { Channel } from "./channel.ts";

export function hasSensor({ pf, deviceCaps }: { pf: number; deviceCaps: Capabilities }): boolean {
  return pf === 0 && ((deviceCaps.get(CAP.SENSORS) ?? 0) & CHIP_TEMPERATURE) !== 0;
}

/** In degrees Celsius. */
export function* readTemperatures(channel: Channel): Task<Values<typeof SENSOR_READING>> {
  const reply = yield* onFailure(channel.send(OPCODE.get_sensor_reading), (error) => {
    channel.log.warn(`ice_hwmon_read HW read failure (-${error.errno})`);
    return error;
  });
  const reading = SENSOR_READING.decode(reply);
  return { ...reading, now: Int8Array.of(reading.now)[0] };
}
