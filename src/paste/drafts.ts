/** The cards that a report has so far, and the ways in which a further sighting finds its port. */

import { IcefsError } from "../base/errors.ts";
import { isPortTrait, MAX_PORTS } from "../formats/traits.ts";
import { type Fact, type FactKey, type Sighting, type Unused, valueIn } from "./facts.ts";
import { addressInName, functionInName } from "./names.ts";
import { settle } from "./settle.ts";

const MAX_SLOTS = 8192;
export const MAX_UNPLACED = 1024;

/** All that was found about one card. */
export interface Draft {
  slot?: string;
  /** By function. */
  readonly ports: Map<number, Sighting[]>;
  /** What sentences say, and what holds for each card of a host. */
  readonly shared: Fact[];
  /** The first value of each key that would tell this card from another. */
  readonly marks: Map<FactKey, string>;
  readonly names: Map<number, string>;
}

interface Port {
  readonly draft: Draft;
  readonly pf: number;
}

/** Sightings without an address, which share a name or are alone. */
export type Group = readonly Sighting[];

function isHostWide(key: FactKey): boolean {
  return key === "driver.version" || key === "ddp" || key.startsWith("fw.app");
}

function marksOf(group: Group): Fact[] {
  return group.flatMap(({ facts }) => facts).filter(({ key, weight }) =>
    weight !== "hint" && !isPortTrait(key) && !isHostWide(key) && !key.startsWith("pcie.")
  );
}

/** Names that systemd made of an address give it away. */
export function addressOf(group: Group): string | undefined {
  return group.find(({ address }) => address)?.address ??
    group.flatMap(({ name = "", altNames }) => [name, ...altNames]).map(addressInName).find(
      Boolean,
    );
}

function functionOf(group: Group): number | undefined {
  const address = addressOf(group);
  return address ? Number(address.at(-1)) : functionInName(group[0].name ?? "")?.pf;
}

export function tooMany(what: string, limit: number): IcefsError {
  return new IcefsError("EINVAL", `it has more than ${limit} ${what}`);
}

function macNumber(text: string): number {
  return parseInt(text.replace(/[:-]/g, ""), 16);
}

export class Drafts {
  readonly all: Draft[] = [];
  readonly unused: Unused[] = [];
  readonly #slots = new Map<string, Draft>();
  readonly #names = new Map<string, Port>();
  readonly #stems = new Map<string, Draft>();
  readonly #macs = new Map<number, Port>();

  at(address: string): Port | undefined {
    const draft = this.#slots.get(address.slice(0, -2));
    return draft && { draft, pf: Number(address.at(-1)) };
  }

  addCard(slot?: string): Draft {
    if (this.all.length === MAX_SLOTS) throw tooMany("cards", MAX_SLOTS);
    const draft: Draft = { ports: new Map(), shared: [], marks: new Map(), names: new Map() };
    this.all.push(draft);
    if (slot) this.#slots.set(draft.slot = slot, draft);
    return draft;
  }

  put(group: Group, port: Port): void {
    const { draft, pf } = port;
    const sightings = draft.ports.get(pf) ?? [];
    draft.ports.set(pf, sightings);
    for (const sighting of group) sightings.push(sighting);
    for (const { key, value } of marksOf(group)) {
      if (!draft.marks.has(key)) draft.marks.set(key, value);
    }
    for (const sighting of group) {
      const [mac, serial] = [valueIn(sighting, "mac"), valueIn(sighting, "serial_number")];
      if (mac && !this.#macs.has(macNumber(mac))) this.#macs.set(macNumber(mac), port);
      for (let i = 0; serial && i < MAX_PORTS; i++) {
        this.#macs.set(macNumber(serial.slice(0, 8) + serial.slice(14)) + i, { draft, pf: i });
      }
    }
  }

  /** Makes a port known by the names in its sightings. */
  learnNames(port: Port): void {
    const sightings = port.draft.ports.get(port.pf)!;
    const facts = sightings.flatMap(({ facts }) => facts).filter(({ key }) => key === "interface");
    if (facts.length === 0) return;
    const { fact, contradiction } = settle(facts);
    for (const { value, weight } of fact ? [fact] : contradiction ?? []) {
      if (weight === "stated" || !this.#names.has(value)) this.#names.set(value, port);
      port.draft.names.set(port.pf, value);
      const stem = functionInName(value)?.stem;
      if (stem) this.#stems.set(stem, port.draft);
    }
    for (const name of sightings.flatMap(({ altNames }) => altNames)) this.#names.set(name, port);
  }

  /** The port that a group's names or MAC address lead to. */
  find(group: Group): Port | undefined {
    const names = group.flatMap(({ name, altNames }) => [...name ? [name] : [], ...altNames]);
    const bySibling = (name: string): Port | undefined => {
      const { stem = "", pf = 0 } = functionInName(name) ?? {};
      const draft = this.#stems.get(stem);
      return draft && { draft, pf };
    };
    const macs = group.map((sighting) => valueIn(sighting, "mac")).filter((mac) =>
      mac !== undefined
    );
    const free = [
      this.at(addressOf(group) ?? ""),
      ...names.map(bySibling),
      ...macs.map((mac) => this.#macs.get(macNumber(mac))),
    ].find((port) => port && !port.draft.names.has(port.pf));
    return names.map((name) => this.#names.get(name)).find(Boolean) ?? free;
  }

  /** The port of `draft` that a group could be about, if nothing speaks against that. */
  #fit(group: Group, marks: readonly Fact[], draft: Draft): Port | undefined {
    if (marks.some(({ key, value }) => (draft.marks.get(key) ?? value) !== value)) return undefined;
    const [{ name }] = group;
    if (name === undefined) return { draft, pf: Math.min(...draft.ports.keys()) };
    const own = functionOf(group);
    // Had it been a sibling of those that have names, it would have been found.
    if (own !== undefined) return draft.names.size === 0 ? { draft, pf: own } : undefined;
    const pf = [...[...draft.ports.keys()].sort(), ...Array(MAX_PORTS).keys()]
      .find((candidate) => !draft.names.has(candidate));
    return pf === undefined ? undefined : { draft, pf };
  }

  /** For a group that nothing leads from: the one card that it fits, or else a card of its own. */
  place(group: Group): void {
    const known = this.find(group);
    const marks = marksOf(group);
    const address = addressOf(group);
    const fits = known ? [known] : this.all
      .filter(({ slot }) => !address || !slot)
      .flatMap((draft) => this.#fit(group, marks, draft) ?? []);
    if (fits.length > 1) return this.#share(group, fits.map(({ draft }) => draft));
    const port = fits[0] ?? { draft: this.addCard(), pf: functionOf(group) ?? 0 };
    if (address && !port.draft.slot && !this.at(address)) {
      this.#slots.set(port.draft.slot = address.slice(0, -2), port.draft);
      const { place } = group.flatMap(({ facts }) => facts).find(({ key }) => key === "interface")!;
      port.draft.shared.push({ key: "address", value: port.draft.slot, weight: "hint", place });
    }
    this.put(group, port);
    if (group[0].name !== undefined) this.learnNames(port);
  }

  #share(group: Group, drafts: readonly Draft[]): void {
    const reason = `it has no address, and could be about any of ${drafts.length} cards`;
    const seen = new Set<string>();
    for (const fact of group.flatMap(({ facts }) => facts)) {
      if (seen.size === seen.add(`${fact.key} ${fact.value}`).size) continue;
      if (fact.key === "chip" && drafts.every(({ marks }) => marks.has("device"))) continue;
      if (isHostWide(fact.key) && seen.size <= MAX_UNPLACED) {
        for (const { shared } of drafts) shared.push(fact);
      } else if (!drafts.some(({ marks }) => marks.get(fact.key) === fact.value)) {
        this.unused.push({ place: fact.place, reason });
      }
    }
  }

  mention(mentions: Group): void {
    const facts = mentions.flatMap(({ facts }) => facts);
    if (this.all.length === 0 && facts.length > 0) this.addCard();
    if (this.all.length > 1) this.#share(mentions, this.all);
    else for (const fact of facts) this.all[0].shared.push(fact);
  }
}
