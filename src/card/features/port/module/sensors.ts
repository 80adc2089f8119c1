/** A module's diagnostics: its readings, their limits, and the flags that compare the two. */

import { MEMORY_BYTES, QSFP_STATUS, SFP_DIAGNOSTICS } from "../../../../protocol/port/module.ts";
import type { Form } from "../media.ts";
import { QSFP_LANES } from "./memory.ts";

type Sensor = "temperature" | "voltage" | "bias" | "tx-power" | "rx-power";

/** High and low alarm, then high and low warning, in degrees Celsius, V, mA or dBm. */
type Limits = readonly [number, number, number, number];

interface Place {
  readonly reading: number;
  readonly limits: number;
  /** An SFP's two bits among its alarms and its warnings; a QSFP's first byte of flags. */
  readonly flags: number;
  readonly perLane?: boolean;
}

const PLACES: Readonly<Record<Form, Record<Sensor, Place>>> = {
  sfp: {
    "temperature": { reading: 352, limits: 256, flags: 14 },
    "voltage": { reading: 354, limits: 264, flags: 12 },
    "bias": { reading: 356, limits: 272, flags: 10 },
    "tx-power": { reading: 358, limits: 280, flags: 8 },
    "rx-power": { reading: 360, limits: 288, flags: 6 },
  },
  qsfp: {
    "temperature": { reading: 22, limits: 512, flags: 6 },
    "voltage": { reading: 26, limits: 528, flags: 7 },
    "rx-power": { reading: 34, limits: 560, flags: 9, perLane: true },
    "bias": { reading: 42, limits: 568, flags: 11, perLane: true },
    "tx-power": { reading: 50, limits: 576, flags: 13, perLane: true },
  },
};
const SFP = { ALARMS: 368, WARNINGS: 372 } as const;
const SIGNAL_LOST: Readonly<Record<Form, [offset: number, bits: number]>> = {
  sfp: [366, 0x2],
  qsfp: [3, 0xf],
};

/** The bits of what `Diagnostics.set` finds. */
export const ALARM = { HIGH: 0x8, LOW: 0x4 } as const;

function encode(sensor: Sensor, value: number): number {
  if (sensor === "temperature") return Math.round(value * 256);
  if (sensor === "voltage") return Math.round(value * 10_000);
  return Math.round(sensor === "bias" ? value * 500 : 10 ** (value / 10) * 10_000);
}

export function hasDiagnostics(memory: Uint8Array, form: Form): boolean {
  if (memory.length < MEMORY_BYTES[form]) return false;
  return form === "sfp"
    ? (memory[SFP_DIAGNOSTICS.AT] & SFP_DIAGNOSTICS.PRESENT) !== 0
    : !(memory[QSFP_STATUS.AT] & QSFP_STATUS.FLAT);
}

/** Changes a memory that has diagnostics. Its words have their high byte first. */
export class Diagnostics {
  readonly #view: DataView;
  readonly #form: Form;

  constructor(memory: Uint8Array, form: Form) {
    this.#view = new DataView(memory.buffer, memory.byteOffset, memory.length);
    this.#form = form;
  }

  limit(sensor: Sensor, limits: Limits): void {
    const at = PLACES[this.#form][sensor].limits;
    limits.forEach((limit, i) => this.#view.setUint16(at + 2 * i, encode(sensor, limit)));
  }

  /** Sets every lane's reading and flags, and returns the flags in the order of the limits. */
  set(sensor: Sensor, value: number): number {
    const view = this.#view;
    const { reading, limits, flags: place, perLane } = PLACES[this.#form][sensor];
    const word = encode(sensor, value);
    let flags = 0;
    for (let i = 0; i < 4; i++) {
      const limit = view[sensor === "temperature" ? "getInt16" : "getUint16"](limits + 2 * i);
      flags = flags << 1 | Number(i % 2 ? word < limit : word > limit);
    }
    for (let lane = 0; lane < (perLane ? QSFP_LANES : 1); lane++) {
      view.setUint16(reading + 2 * lane, word);
    }
    if (this.#form === "sfp") {
      for (const [at, bits] of [[SFP.ALARMS, flags >> 2], [SFP.WARNINGS, flags & 3]]) {
        view.setUint16(at, view.getUint16(at) & ~(3 << place) | bits << place);
      }
    } else if (perLane) view.setUint16(place, flags * 0x1111);
    else view.setUint8(place, flags << 4);

    if (sensor === "rx-power") {
      const [at, bits] = SIGNAL_LOST[this.#form];
      view.setUint8(at, view.getUint8(at) & ~bits | (flags & ALARM.LOW ? bits : 0));
    }
    return flags;
  }
}
