/** The ways in which a card's eight lanes can be shared out among ports, and the one in its flash. */

import { Layout } from "../../../base/layout.ts";
import type { Flash } from "../../../formats/flash/chip.ts";
import { readPfa, TLV, writePfa } from "../../../formats/flash/pfa.ts";
import type { Model } from "../../../formats/models.ts";
import { LANES, QUAD } from "../../../protocol/port/board.ts";
import type { Services } from "../../feature.ts";

interface Split {
  /** The first lane of each port. */
  readonly lanes: readonly number[];
  readonly maxMbps: number;
}

export interface Choice {
  /** How many ports the card had before its first split. */
  readonly madeWith: number;
  readonly splits: readonly Split[];
  readonly index: number;
}

const STORED = new Layout(4, { length: [0, 2], madeWith: [2, 1], index: [3, 1] });

const SPLITTABLE_FROM_MBPS = 100_000;

/** The first is how the card was made. */
function splitsOf(model: Model, madeWith: number): Split[] {
  const maxMbps = model.linkSpeedMbps;
  const inARow = (count: number): number[] => Array.from({ length: count }, (_, lane) => lane);
  if (model.media === "sfp" || maxMbps < SPLITTABLE_FROM_MBPS) {
    return [{ lanes: inARow(madeWith), maxMbps }];
  }
  return [
    { lanes: madeWith === 2 ? [0, QUAD] : inARow(madeWith), maxMbps },
    { lanes: [0, 2], maxMbps: maxMbps / 2 },
    { lanes: inARow(QUAD), maxMbps: maxMbps / 4 },
    ...madeWith === 1 ? [] : [
      { lanes: [0, 1, QUAD, QUAD + 1], maxMbps: maxMbps / 4 },
      { lanes: inARow(LANES), maxMbps: maxMbps > SPLITTABLE_FROM_MBPS ? 25_000 : 10_000 },
      { lanes: [0], maxMbps },
    ],
  ];
}

/** None unless the flash has one that makes sense. */
export function storedChoice(flash: Flash, model: Model): Choice | undefined {
  const value = flash.pfa().get(TLV.SPLIT);
  if (!value || value.length < STORED.size) return undefined;
  const { madeWith, index } = STORED.decode(value);
  if (madeWith < 1 || madeWith > LANES) return undefined;
  const splits = splitsOf(model, madeWith);
  return index < splits.length ? { madeWith, splits, index } : undefined;
}

export function storeChoice(shadowRam: Uint8Array, { madeWith, index }: Choice): void {
  const value = STORED.encode({ length: 1, madeWith, index });
  writePfa(shadowRam, readPfa(shadowRam).set(TLV.SPLIT, value));
}

type Card = Pick<Services, "model" | "functions" | "nvm">;

/** How many ports the card has from its next power-on, if its flash is then `flash`. */
export function nextPortCount({ model, functions, nvm }: Card, flash: Flash = nvm.flash): number {
  const [before, now] = [storedChoice(nvm.atPowerOn, model), storedChoice(flash, model)];
  const isNew = now && (now.index !== before?.index || now.madeWith !== before.madeWith);
  return isNew ? now.splits[now.index].lanes.length : functions.length;
}

/** Every port and each probe asks, and the flash as it was at power-on does not change. */
const ACTIVE = new WeakMap<Flash, Choice>();

/** A card that was given another number of ports than its flash says counts as made with that. */
export function activeChoice({ model, functions, nvm: { atPowerOn } }: Card): Choice {
  const fits = (choice?: Choice): choice is Choice =>
    choice?.splits[choice.index].lanes.length === functions.length;
  const known = ACTIVE.get(atPowerOn);
  if (fits(known)) return known;
  const stored = storedChoice(atPowerOn, model);
  const choice = fits(stored)
    ? stored
    : { madeWith: functions.length, splits: splitsOf(model, functions.length), index: 0 };
  ACTIVE.set(atPowerOn, choice);
  return choice;
}
