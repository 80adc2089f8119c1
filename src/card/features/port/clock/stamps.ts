/** The times at which frames leave and arrive: 32 bits of nanoseconds, 7 of a fraction, and a 1. */

import { OTHER_CAUSE } from "../../../../protocol/interrupts.ts";
import type { Services } from "../../../feature.ts";
import { interrupts } from "../../interrupts.ts";
import { clock } from "./clock.ts";
import { STAMP_SLOTS } from "./phy.ts";

/** Three metres of cable and two PHYs. */
const FLIGHT_US = 0.5;

function stampOf(time: bigint): number {
  return Number(BigInt.asUintN(40, time >> 24n) | 1n);
}

/**
 * For a frame that asked for a stamp in this slot. Returns when it will arrive, in the host's time:
 * the time that we take to pass it on is no part of its flight.
 */
export function stampTransmit(card: Services, pf: number, index: number): number | undefined {
  const state = card.peek(clock);
  const phys = state?.timers.phys;
  const timer = phys?.timerOf(pf, "tx");
  if (!state || !phys || !timer) return undefined;
  const nowUs = card.clock.nowUs();
  const stamp = stampOf(timer.at(state.crystal.ticks(nowUs)));
  const target = phys.keep(stamp, { pf, index: index % STAMP_SLOTS });
  if (target !== undefined) card.use(interrupts).raise(target, OTHER_CAUSE.TX_TIMESTAMP);
  return nowUs + FLIGHT_US;
}

/** For a frame that arrives at a function's port, by default now. 0 while its timer does not run. */
export function receiveStamp(card: Services, pf: number, atUs?: number): number {
  const state = card.peek(clock);
  const timer = state?.timers.phys?.timerOf(pf, "rx");
  return state && timer ? stampOf(timer.at(state.crystal.ticks(atUs))) : 0;
}
