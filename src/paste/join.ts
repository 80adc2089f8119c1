/** Decides which card and port each sighting is about, by its address or its interface's name. */

import { addressOf, type Draft, Drafts, type Group, MAX_UNPLACED, tooMany } from "./drafts.ts";
import type { Sighting, Unused } from "./facts.ts";
import { functionInName, isOffshoot } from "./names.ts";

function isOurs({ kind }: Sighting): boolean {
  return kind === "ice" || kind === "likely";
}

function hasVersions({ facts }: Sighting): boolean {
  return facts.some(({ key }) => key === "ddp" || key.startsWith("fw."));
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
  const named = strangers.filter((group) =>
    group[0].name !== undefined && !(drafts[0].slot && addressOf(group))
  );
  const kinds = new Set(named.map((group) => stemOf(group) ?? group[0].name));
  const isOnlyChoice = kinds.size === 1 && drafts[0].names.size === 0 && !hasOthers;
  return [...isOnlyChoice ? named : [], ...nameless.length === 1 ? nameless : []];
}

export function join(all: readonly Sighting[]): { drafts: Draft[]; unused: Unused[] } {
  const drafts = new Drafts();
  const sightings = all.filter(({ name = "", facts, unreadable }) =>
    facts.length + unreadable.length > 0 && !isOffshoot(name)
  );
  const others = sightings.filter(({ kind }) => kind === "other");
  const foreign = new Set(others.flatMap(({ address, name }) => [address, name]));
  foreign.delete(undefined);
  const isForeign = ({ kind, address, name }: Sighting): boolean =>
    kind !== "ice" && foreign.has(address ?? name);

  // The card that the report is about comes first, and so is ens1, whatever else lspci has listed.
  for (const sighting of [...sightings.filter(hasVersions), ...sightings]) {
    const { address } = sighting;
    if (!address || !isOurs(sighting) || isForeign(sighting) || drafts.at(address)) continue;
    drafts.addCard(address.slice(0, -2));
  }
  const iceAddresses = new Set(sightings.filter(isOurs).map(({ address }) => address));
  const loose: Sighting[] = [];
  for (const sighting of sightings) {
    const { address, kind, name } = sighting;
    const port = address && drafts.at(address);
    if (port && kind !== "other" && (iceAddresses.has(address) || !foreign.has(address))) {
      drafts.put([sighting], port);
    } else if (port && iceAddresses.has(address) && kind === "other") {
      const reason = `other lines have an ice device at ${address}`;
      drafts.unused.push({ place: sighting.facts[0].place, reason });
      for (const unreadable of sighting.unreadable) drafts.unused.push(unreadable);
    } else if (kind !== "other" && kind !== "mention" && (!address || name)) loose.push(sighting);
  }
  for (const draft of drafts.all) {
    for (const pf of draft.ports.keys()) drafts.learnNames({ draft, pf });
  }

  const groups = groupByName(loose);
  const ours = groups.filter((group) => group.some((one) => isOurs(one) && !isForeign(one)));
  if (ours.length > MAX_UNPLACED) throw tooMany("devices without an address", MAX_UNPLACED);
  for (const group of ours) if (group.some(({ facts }) => facts.length > 0)) drafts.place(group);
  const placed = new Set(ours);
  const strangers = groups.filter((group) => {
    if (placed.has(group)) return false;
    const port = group.every(({ address }) => !address) && drafts.find(group);
    if (!port) return !group.some(isForeign) && group.some(({ facts }) => facts.length > 0);
    drafts.put(group, port);
    drafts.learnNames(port);
    return false;
  });
  const hasOthers = others.some(({ address, driver }) => address ?? driver);
  const meant = new Set(meantAmong(strangers, drafts.all, hasOthers).slice(0, MAX_UNPLACED));
  for (const group of strangers) {
    const { place } = group.flatMap(({ facts }) => facts)[0];
    if (meant.has(group)) drafts.place(group);
    else drafts.unused.push({ place, reason: "nothing shows that it is about an ice card" });
  }
  if (drafts.all.length > 0 || !others.some(({ driver }) => driver)) {
    drafts.mention(sightings.filter(({ kind }) => kind === "mention"));
  }
  return { drafts: drafts.all, unused: drafts.unused };
}
