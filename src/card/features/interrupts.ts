/** A function's share of the vectors, and the register that gathers its rarer causes. */

import { CAP } from "../../protocol/firmware.ts";
import {
  CAUSE_CONTROL,
  DYNAMIC_CONTROL,
  GLINT_DYN_CTL,
  OTHER_CAUSE,
  PF_VECTORS,
  PFINT,
} from "../../protocol/interrupts.ts";
import type { Feature, FunctionServices, Services } from "../feature.ts";

const CARD_VECTORS = 2048;

export function vectorsPerFunction({ functions }: Services): number {
  return Math.min(Math.floor(CARD_VECTORS / functions.length), PF_VECTORS);
}

class OtherCauses {
  readonly #functions: readonly FunctionServices[];
  readonly #causes: number[];

  constructor(functions: readonly FunctionServices[]) {
    this.#functions = functions;
    this.#causes = functions.map(() => 0);
  }

  /** Notes a cause, and interrupts if the driver has asked for it. */
  raise(pf: number, cause: number): void {
    const target = this.#functions[pf];
    this.#causes[pf] |= cause;
    if (target.stored(PFINT.OICR_ENA) & cause) {
      target.interrupts.raiseCause(target.stored(PFINT.OICR_CTL));
    }
  }

  take(pf: number): number {
    const causes = this.#causes[pf];
    this.#causes[pf] = 0;
    return causes;
  }

  control(pf: number, { vector, value }: { vector: number; value: number }): void {
    const target = this.#functions[pf];
    const isOwnVector = vector === (target.stored(PFINT.OICR_CTL) & CAUSE_CONTROL.VECTOR);
    if (value & DYNAMIC_CONTROL.TRIGGER && isOwnVector) this.#causes[pf] |= OTHER_CAUSE.SOFTWARE;
    target.interrupts.control(vector, value);
  }
}

export const interrupts: Feature<OtherCauses> = {
  create: ({ functions }) => new OtherCauses(functions),
  capabilities(card, pf) {
    if (pf === undefined) return [{ id: CAP.MSIX, number: CARD_VECTORS }];
    const number = vectorsPerFunction(card);
    return [{ id: CAP.MSIX, number, physicalId: pf * number }];
  },
  registers: [
    { at: PFINT.OICR, read: (causes, { pf }) => causes.take(pf) },
    {
      at: GLINT_DYN_CTL,
      count: CARD_VECTORS,
      write: (causes, { pf, index, value }) => causes.control(pf, { vector: index, value }),
    },
  ],
};
