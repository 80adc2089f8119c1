/** What the readers find, and what the joining makes cards of. */

import { quote } from "../base/errors.ts";
import type { Trait } from "../formats/traits.ts";
import type { Key } from "../formats/versions.ts";

export interface Place {
  readonly file: string;
  readonly line: number;
  readonly text: string;
}

/**
 * Besides the keys of `--set`: `device` is a PCI id, `board` and `chip` are names, `ddp` is
 * `loaded` or `safe mode`, and `ports` a count.
 */
export type FactKey =
  | Key
  | Trait
  | `stored ${Key}`
  | "address"
  | "device"
  | "board"
  | "chip"
  | "ddp"
  | "ports";

/**
 * A tool *states* how things are. A log says how they were, so only its last word counts. A *hint*
 * is what may well be so, and yields to both.
 */
export type Weight = "stated" | "logged" | "hint";

export interface Fact {
  readonly key: FactKey;
  readonly value: string;
  readonly weight: Weight;
  readonly place: Place;
}

/** A line that looked like a fact and was not used. */
export interface Unused {
  readonly place: Place;
  readonly reason: string;
}

/**
 * What the text shows a device to be. `likely` is output in the ice driver's form that does not name
 * a driver, and `mention` is from a sentence.
 */
export type Kind = "ice" | "likely" | "unknown" | "other" | "mention";

/** What one stretch of text says about one port, or about a card. */
export interface Sighting {
  kind: Kind;
  /** For one of another kind. */
  driver?: string;
  /** `DDDD:BB:DD.F`. */
  address?: string;
  name?: string;
  readonly altNames: string[];
  /** Whether it is from a list that would show each of the card's functions. */
  isListed?: boolean;
  readonly facts: Fact[];
  /** These count only if it turns out to be about one of our cards. */
  readonly unreadable: Unused[];
}

export function valueIn(sighting: Sighting, key: FactKey): string | undefined {
  return sighting.facts.find((fact) => fact.key === key)?.value;
}

export function lineOf({ file, line }: Place): string {
  return file === "" ? `line ${line}` : `line ${line} of ${quote(file)}`;
}

export function cite(place: Place): string {
  return `${lineOf(place)} ${quote(place.text)}`;
}
