/** The function, physical or virtual, whose memory and vectors a VSI's queues use. */

import { CARD_VFS } from "../../../protocol/switch/vf.ts";
import type { Feature, FunctionServices, Services } from "../../feature.ts";
import type { Vsi } from "./vsis.ts";

export type QueueUser = Pick<FunctionServices, "dma" | "interrupts">;

/** The VFs that exist, counted over the whole card. */
export const liveVfs: Feature<Map<number, QueueUser>> = { create: () => new Map() };

/** None while the VF is not there. */
export function userOf(card: Services, { pf, vf }: Vsi): QueueUser | undefined {
  return vf === undefined ? card.functions[pf] : card.peek(liveVfs)?.get(vf);
}

/** Each PF has an equal share of the card's VFs. */
export function vfsOf({ functions }: Services, pf: number): { first: number; count: number } {
  const count = Math.floor(CARD_VFS / functions.length);
  return { first: pf * count, count };
}
