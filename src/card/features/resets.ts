/** How a driver starts a reset, and learns of its kind and its end. */

import { OTHER_CAUSE } from "../../protocol/interrupts.ts";
import {
  ALL_UNITS_LOADED,
  PF_RESET,
  RESET_REGISTER,
  RESET_TRIGGER,
  RESET_TYPE,
  RESET_TYPE_SHIFT,
} from "../../protocol/resets.ts";
import type { CardReset, Feature, Services } from "../feature.ts";
import { DURATION_US } from "../timing.ts";
import { interrupts } from "./interrupts.ts";

const TYPES: Record<CardReset, number> = {
  corer: RESET_TYPE.CORER,
  globr: RESET_TYPE.GLOBR,
  empr: RESET_TYPE.EMPR,
  power: RESET_TYPE.POWER,
};
const TENTH_OF_A_SECOND_US = 100_000;

interface State {
  readonly card: Pick<Services, "functions" | "scheduler" | "resets" | "reset">;
  readonly resetting: Set<number>;
}

export function announceReset({ functions, use }: Services): void {
  functions.forEach((_, pf) => use(interrupts).raise(pf, OTHER_CAUSE.GLOBAL_RESET));
}

export const resets: Feature<State> = {
  create: (card) => ({ card, resetting: new Set() }),
  registers: [{
    at: RESET_REGISTER.PFGEN_CTRL,
    read: ({ resetting }, { pf }) => resetting.has(pf) ? PF_RESET : 0,
    write({ card, resetting }, { pf, value }) {
      if (!(value & PF_RESET)) return;
      card.functions[pf].reset("pfr");
      resetting.add(pf);
      card.scheduler.after(DURATION_US.pfr, () => resetting.delete(pf));
    },
  }, {
    at: RESET_REGISTER.GLGEN_RTRIG,
    read: () => 0,
    write({ card }, { value }) {
      if (value & RESET_TRIGGER.GLOBR) card.reset("globr");
      else if (value & RESET_TRIGGER.CORER) card.reset("corer");
    },
  }, {
    // The kind outlasts the reset, which may have ended before a driver handles the interrupt.
    at: RESET_REGISTER.GLGEN_RSTAT,
    read: ({ card: { resets } }) =>
      Number(resets.underWay) | TYPES[resets.last] << RESET_TYPE_SHIFT,
  }, {
    at: RESET_REGISTER.GLNVM_ULD,
    read: ({ card }) => card.resets.underWay ? 0 : ALL_UNITS_LOADED,
  }, {
    // How long a driver is to wait for a reset's end.
    at: RESET_REGISTER.GLGEN_RSTCTL,
    read: () => DURATION_US.power / TENTH_OF_A_SECOND_US,
  }],
};
