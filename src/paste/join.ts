/** Decides which card and port each sighting is about, by its address or its interface's name. */

import { IcefsError } from "../base/errors.ts";
import { isPortTrait, MAX_PORTS } from "../formats/traits.ts";
import { type Fact, type FactKey, type Sighting, type Unused, valueIn } from "./facts.ts";
import { addressInName, functionInName, isOffshoot } from "./names.ts";
import { settle } from "./settle.ts";

const MAX_SLOTS = 8192;
const MAX_UNPLACED = 1024;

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
type Group = readonly Sighting[];

function isHostWide(key: FactKey): boolean {
  return key === "driver.version" || key === "ddp" || key.startsWith("fw.app");
}

function isOurs({ kind }: Sighting): boolean {
  return kind === "ice" || kind === "likely";
}

function marksOf(group: Group): Fact[] {
  return group.flatMap(({ facts }) => facts).filter(({ key, weight }) =>
    weight !== "hint" && !isPortTrait(key) && !isHostWide(key) && !key.startsWith("pcie.")
  );
}

function tooMany(what: string, limit: number): IcefsError {
  return new IcefsError("EINVAL", `it has more than ${limit} ${what}`);
}

function macNumber(text: string): number {
  return parseInt(text.replace(/[:-]/g, ""), 16);
}

class Joining {
  readonly drafts: Draft[] = [];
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
    if (this.drafts.length === MAX_SLOTS) throw tooMany("cards", MAX_SLOTS);
    const draft: Draft = { ports: new Map(), shared: [], marks: new Map(), names: new Map() };
    this.drafts.push(draft);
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
      ...names.map((name) => this.at(addressInName(name) ?? "")),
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
    const own = functionInName(name);
    // Had it been a sibling of those that have names, it would have been found.
    if (own) return draft.names.size === 0 ? { draft, pf: own.pf } : undefined;
    const pf = [...[...draft.ports.keys()].sort(), ...Array(MAX_PORTS).keys()]
      .find((candidate) => !draft.names.has(candidate));
    return pf === undefined ? undefined : { draft, pf };
  }

  /** For a group that nothing leads from: the one card that it fits, or else a card of its own. */
  place(group: Group): void {
    const known = this.find(group);
    const marks = marksOf(group);
    const address = group.flatMap(({ name = "", altNames }) => [name, ...altNames])
      .map(addressInName).find(Boolean);
    const fits = known ? [known] : this.drafts
      .filter(({ slot }) => !address || !slot || !slot.endsWith(":00"))
      .flatMap((draft) => this.#fit(group, marks, draft) ?? []);
    if (fits.length > 1) return this.#share(group, fits.map(({ draft }) => draft));
    const pf = address ? Number(address.at(-1)) : functionInName(group[0].name ?? "")?.pf ?? 0;
    const port = fits[0] ?? { draft: this.addCard(), pf };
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
      if (isHostWide(fact.key) && seen.size <= MAX_UNPLACED) {
        for (const { shared } of drafts) shared.push(fact);
      } else if (!drafts.some(({ marks }) => marks.get(fact.key) === fact.value)) {
        this.unused.push({ place: fact.place, reason });
      }
    }
  }

  mention(mentions: Group): void {
    const facts = mentions.flatMap(({ facts }) => facts);
    if (this.drafts.length === 0 && facts.length > 0) this.addCard();
    if (this.drafts.length > 1) this.#share(mentions, this.drafts);
    else for (const fact of facts) this.drafts[0].shared.push(fact);
  }
}

function groupByName(sightings: readonly Sighting[]): Group[] {
  const groups = new Map<string, Sighting[]>();
  const mainNames = new Map(
    sightings.flatMap(({ name, altNames }) => altNames.map((altName) => [altName, name])),
  );
  for (const sighting of sightings) {
    // Those without a name are alone, unless they say the same.
    const id = mainNames.get(sighting.name ?? "") ?? sighting.name ??
      sighting.facts.map(({ key, value }) => `${key} ${value}`).join();
    if (!groups.has(id)) groups.set(id, []);
    groups.get(id)!.push(sighting);
  }
  return [...groups.values()];
}

/** Of interfaces that nothing shows to be ours, those that the user can only have meant. */
function meantAmong(strangers: Group[], drafts: readonly Draft[], hasOthers: boolean): Group[] {
  const stemOf = ([{ name = "", altNames }]: Group): string | undefined =>
    [name, ...altNames].map(functionInName).find(Boolean)?.stem;
  if (drafts.length === 0) {
    const multiPort = strangers.filter(stemOf);
    return hasOthers ? [] : multiPort.length > 0 ? multiPort : strangers;
  }
  if (drafts.length > 1) return [];
  const nameless = strangers.filter(([{ name }]) => name === undefined);
  const named = strangers.filter(([{ name }]) => name !== undefined);
  const kinds = new Set(named.map((group) => stemOf(group) ?? group[0].name));
  const isOnlyChoice = kinds.size === 1 && drafts[0].names.size === 0 && !hasOthers;
  return [...isOnlyChoice ? named : [], ...nameless.length === 1 ? nameless : []];
}

export function join(all: readonly Sighting[]): { drafts: Draft[]; unused: Unused[] } {
  const joining = new Joining();
  const sightings = all.filter(({ name = "", facts, unreadable }) =>
    facts.length + unreadable.length > 0 && !isOffshoot(name)
  );
  const others = sightings.filter(({ kind }) => kind === "other");
  const foreign = new Set(others.flatMap(({ address, name }) => [address, name]));
  foreign.delete(undefined);
  const isForeign = ({ kind, address, name }: Sighting): boolean =>
    kind !== "ice" && foreign.has(address ?? name);

  for (const sighting of sightings) {
    const { address } = sighting;
    if (!address || !isOurs(sighting) || isForeign(sighting) || joining.at(address)) continue;
    joining.addCard(address.slice(0, -2));
  }
  const iceAddresses = new Set(sightings.filter(isOurs).map(({ address }) => address));
  const loose: Sighting[] = [];
  for (const sighting of sightings) {
    const { address, kind, name } = sighting;
    const port = address && joining.at(address);
    if (port && kind !== "other" && (iceAddresses.has(address) || !foreign.has(address))) {
      joining.put([sighting], port);
    } else if (port && iceAddresses.has(address) && kind === "other") {
      const reason = `other lines have an ice device at ${address}`;
      joining.unused.push({ place: sighting.facts[0].place, reason });
      for (const unreadable of sighting.unreadable) joining.unused.push(unreadable);
    } else if (kind !== "other" && kind !== "mention" && (!address || name)) loose.push(sighting);
  }
  for (const draft of joining.drafts) {
    for (const pf of draft.ports.keys()) joining.learnNames({ draft, pf });
  }

  const groups = groupByName(loose);
  const ours = groups.filter((group) => group.some((one) => isOurs(one) && !isForeign(one)));
  if (ours.length > MAX_UNPLACED) throw tooMany("devices without an address", MAX_UNPLACED);
  for (const group of ours) if (group.some(({ facts }) => facts.length > 0)) joining.place(group);
  const placed = new Set(ours);
  const strangers = groups.filter((group) => {
    if (placed.has(group)) return false;
    const port = group.every(({ address }) => !address) && joining.find(group);
    if (!port) return !group.some(isForeign) && group.some(({ facts }) => facts.length > 0);
    joining.put(group, port);
    joining.learnNames(port);
    return false;
  });
  const hasOthers = others.some(({ address, driver }) => address ?? driver);
  const meant = new Set(meantAmong(strangers, joining.drafts, hasOthers).slice(0, MAX_UNPLACED));
  for (const group of strangers) {
    const { place } = group.flatMap(({ facts }) => facts)[0];
    if (meant.has(group)) joining.place(group);
    else joining.unused.push({ place, reason: "nothing shows that it is about an ice card" });
  }
  if (joining.drafts.length > 0 || !others.some(({ driver }) => driver)) {
    joining.mention(sightings.filter(({ kind }) => kind === "mention"));
  }
  return joining;
}
