/** The times at which frames leave and arrive: 32 bits of nanoseconds, 7 of a fraction, and a 1. */

import { OTHER_CAUSE } from "../../../../protocol/interrupts.ts";
import type { Services } from "../../../feature.ts";
import { interrupts } from "../../interrupts.ts";
import { ports } from "../port.ts";
import { clock } from "./clock.ts";
import { STAMP_SLOTS } from "./phy.ts";

/** Three metres of cable and two PHYs. */
const FLIGHT_US = 0.5;

function stampOf(time: bigint): number {
  return Number(BigInt.asUintN(40, time >> 24n) | 1n);
}

/** For a frame that asked for a stamp in this slot, just before it is delivered. */
export function stampTransmit(card: Services, pf: number, index: number): void {
  const state = card.peek(clock);
  const phys = state?.timers.phys;
  const timer = phys?.timerOf(pf, "tx");
  if (!state || !phys || !timer) return;
  const nowUs = card.clock.nowUs();
  // The time that we take to pass the frame on is no part of its flight.
  const far = card.use(ports)[pf].far?.card.peek(clock);
  if (far) far.arrivalUs = nowUs + FLIGHT_US;
  const stamp = stampOf(timer.at(state.crystal.ticks(nowUs)));
  const target = phys.keep(stamp, { pf, index: index % STAMP_SLOTS });
  if (target !== undefined) card.use(interrupts).raise(target, OTHER_CAUSE.TX_TIMESTAMP);
}

/** For a frame that arrives at a function's port now. 0 while its timer does not run. */
export function receiveStamp(card: Services, pf: number): number {
  const state = card.peek(clock);
  const timer = state?.timers.phys?.timerOf(pf, "rx");
  if (!state || !timer) return 0;
  const ticks = state.crystal.ticks(state.arrivalUs);
  state.arrivalUs = undefined;
  return stampOf(timer.at(ticks));
}
