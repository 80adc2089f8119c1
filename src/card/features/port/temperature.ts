/** The chip's own temperature sensor. */

import { IcefsError } from "../../../base/errors.ts";
import type { Model } from "../../../formats/models.ts";
import { CAP } from "../../../protocol/firmware.ts";
import { CHIP_TEMPERATURE, SENSOR_READING, SENSOR_REQUEST } from "../../../protocol/port/health.ts";
import { type Feature, INVALID, type Services } from "../../feature.ts";
import { ports } from "./port.ts";
import { CELSIUS, parseQuantity } from "./quantity.ts";

const USUAL_CELSIUS = 52;
const LIMITS = { warning: 95, critical: 105, fatal: 115 } as const;

/** The others are part of a processor, which has the sensor. */
function hasSensor({ family }: Model): boolean {
  return family === "e810" || family === "e830";
}

class Thermometer {
  readonly card: Pick<Services, "model" | "log" | "use">;
  celsius = USUAL_CELSIUS;

  constructor(card: Services) {
    this.card = card;
  }

  get isCritical(): boolean {
    return this.celsius >= LIMITS.critical;
  }

  set(celsius: number): void {
    const { log, use } = this.card;
    this.celsius = celsius;
    const level = this.isCritical ? "error" : celsius >= LIMITS.warning ? "warning" : "verbose";
    log.write("health", level, `the chip is at ${celsius} C`);
    const reason = celsius >= LIMITS.fatal ? "the chip is too hot" : undefined;
    for (const port of use(ports)) port.obstruct("heat", reason);
  }
}

export const temperature: Feature<Thermometer> = {
  create: (card) => new Thermometer(card),
  capabilities: ({ model }, pf) =>
    pf === undefined && hasSensor(model) ? [{ id: CAP.SENSORS, number: CHIP_TEMPERATURE }] : [],
  commands: {
    get_sensor_reading({ card, celsius }, { params }) {
      const { sensor, format } = SENSOR_REQUEST.decode(params);
      if (!hasSensor(card.model) || sensor !== 0 || format !== 0) return INVALID;
      return { params: SENSOR_READING.encode({ now: celsius, ...LIMITS }) };
    },
  },
  controls: {
    temperature: {
      read: ({ card, celsius }) => hasSensor(card.model) ? `${celsius}\n` : "",
      write(thermometer, { text }) {
        const { model } = thermometer.card;
        if (!hasSensor(model)) {
          throw new IcefsError("EOPNOTSUPP", `an ${model.chip} has no sensor: use an E810 or E830`);
        }
        thermometer.set(Math.round(parseQuantity(text, CELSIUS)));
      },
    },
  },
};
