/** The ways in which a card's eight lanes can be shared out among ports. */

import type { Model } from "../../../formats/models.ts";
import { LANES } from "../../../protocol/port/board.ts";
import type { Services } from "../../feature.ts";

export interface Split {
  /** The first lane of each port. */
  readonly lanes: readonly number[];
  readonly maxMbps: number;
}

const SPLITTABLE_FROM_MBPS = 100_000;
const QUAD = 4;

/** The first is how the card was made. */
export function splitsOf(model: Model, madeWith: number): Split[] {
  const maxMbps = model.linkSpeedMbps;
  const inARow = (count: number): number[] => Array.from({ length: count }, (_, lane) => lane);
  if (model.media === "sfp" || maxMbps < SPLITTABLE_FROM_MBPS) {
    return [{ lanes: inARow(madeWith), maxMbps }];
  }
  const quads = madeWith === 2;
  return [
    { lanes: quads ? [0, QUAD] : inARow(madeWith), maxMbps },
    { lanes: [0, 2], maxMbps: maxMbps / 2 },
    { lanes: inARow(QUAD), maxMbps: maxMbps / 4 },
    ...madeWith === 1 ? [] : [
      { lanes: [0, 1, QUAD, QUAD + 1], maxMbps: maxMbps / 4 },
      { lanes: inARow(LANES), maxMbps: maxMbps > SPLITTABLE_FROM_MBPS ? 25_000 : 10_000 },
      { lanes: [0], maxMbps },
    ],
  ];
}

/** The card's splits, and the index of the one that it was powered on with. */
export function splitsAtPowerOn(
  { model, functions }: Pick<Services, "model" | "functions">,
): { splits: Split[]; active: number } {
  return { splits: splitsOf(model, functions.length), active: 0 };
}
