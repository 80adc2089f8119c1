/** Makes a card of the facts that were found about it. */

import {
  adapterOf,
  ADAPTERS,
  ALL_MODELS,
  type Model,
  modelOfDevice,
  MODELS,
} from "../formats/models.ts";
import { isPortTrait, isTrait, noTraits, subsystemOf, type Traits } from "../formats/traits.ts";
import { isDdpKey, isKey, type Versions } from "../formats/versions.ts";
import { type Fact, type FactKey, lineOf, type Sighting, type Unused } from "./facts.ts";
import type { Draft } from "./drafts.ts";
import { addressInName } from "./names.ts";
import { settle } from "./settle.ts";

/** A fact that the card has. Only those about one port have `pf`. */
export type Taken = Fact & { readonly pf?: number };

export interface Contradiction {
  readonly pf?: number;
  readonly facts: readonly [Fact, Fact];
}

export interface ReportedCard {
  /** The PCI address without its function, where the report has it. */
  readonly slot?: string;
  /** Where the report names the device or the adapter. */
  readonly model?: Model;
  /** Where the report tells the count; else it is at least `minPorts`. */
  readonly ports?: number;
  readonly minPorts: number;
  /** With the fixed values and the serial number. */
  readonly running: Partial<Versions>;
  readonly stored: Partial<Versions>;
  readonly safeMode: boolean;
  readonly traits: Traits;
  readonly taken: readonly Taken[];
  /** The card has neither value of each. */
  readonly contradictions: readonly Contradiction[];
}

/** Facts by key, each with what is left of it once it has been settled. */
class Choices {
  readonly taken = new Map<string, Taken>();
  readonly contradictions: Contradiction[] = [];
  readonly #unused: Unused[];

  constructor(unused: Unused[]) {
    this.#unused = unused;
  }

  choose(facts: readonly Fact[], pf?: number): void {
    const byKey = new Map<FactKey, Fact[]>();
    for (const fact of facts) {
      if (!byKey.has(fact.key)) byKey.set(fact.key, []);
      byKey.get(fact.key)!.push(fact);
    }
    for (const [key, rivals] of byKey) {
      const { fact, contradiction, unused } = settle(rivals);
      for (const one of unused) this.#unused.push(one);
      if (fact) this.taken.set(pf === undefined ? key : `${pf} ${key}`, { ...fact, pf });
      if (contradiction) this.contradictions.push({ pf, facts: contradiction });
    }
  }

  drop(test: (fact: Taken) => boolean, reason: string): void {
    for (const [id, fact] of this.taken) {
      if (!test(fact)) continue;
      this.taken.delete(id);
      this.#unused.push({ place: fact.place, reason });
    }
  }
}

/** A chip with two kinds of port has an id for each, and an icefs card has that of its first. */
function withOneDevice(facts: Fact[][], unused: Unused[]): Fact[] {
  const deviceIn = (port: Fact[]): Model | undefined =>
    modelOfDevice(parseInt(port.find(({ key }) => key === "device")?.value ?? "", 16));
  const first = facts.map(deviceIn).find(Boolean);
  return facts.flatMap((port) => {
    const own = deviceIn(port);
    if (own === first || own?.chip !== first?.chip || own?.family === "e810") return port;
    const { place } = port.find(({ key }) => key === "device")!;
    unused.push({ place, reason: "all ports of an icefs card have the first one's device id" });
    return port.filter(({ key }) => !["device", "subsystem", "board"].includes(key));
  });
}

/** A chip's name alone stands for its commonest device. */
function modelOfChip(name: string): Model | undefined {
  const models = ALL_MODELS.filter(({ chip }) => chip === name || chip.startsWith(`${name}-`));
  return models.find((model) => model === MODELS[model.family]) ??
    models.find(({ media }) => media === "sfp");
}

function chooseModel(choices: Choices): Model | undefined {
  const [device, subsystem, board] = ["device", "subsystem", "board"].map((key) =>
    choices.taken.get(key)
  );
  const adapter = ADAPTERS.find(({ name }) => name === board?.value);
  const plain = device && modelOfDevice(parseInt(device.value, 16));
  if (plain && adapter && adapter.model.device !== plain.device) {
    choices.drop((fact) => fact === board, `${lineOf(device.place)} has another device`);
  } else if (adapter && !subsystem) return adapter.model;
  else choices.taken.delete("board");
  const chip = choices.taken.get("chip");
  const model = plain ?? adapter?.model ?? (chip && modelOfChip(chip.value));
  if (!model || !subsystem) return model;
  const ids = { ...model, ...subsystemOf(subsystem.value) };
  return adapterOf(ids)?.model ?? ids;
}

/** A tool that was asked by an alternative name repeats it, and systemd makes one of the address. */
function withoutAltNames(sightings: readonly Sighting[], address: string): Fact[] {
  const listed = new Set(sightings.flatMap(({ altNames }) => altNames));
  const facts = sightings.flatMap(({ facts }) => facts)
    .filter(({ key, value }) => key !== "interface" || !listed.has(value));
  const isByPath = ({ key, value }: Fact): boolean =>
    key === "interface" && addressInName(value) === address;
  const hasOther = facts.some((fact) =>
    fact.key === "interface" && fact.weight === "stated" && !isByPath(fact)
  );
  return hasOther ? facts.filter((fact) => !isByPath(fact)) : facts;
}

export function makeCard(draft: Draft, unused: Unused[]): ReportedCard {
  const choices = new Choices(unused);
  const ports = [...draft.ports].sort(([a], [b]) => a - b).map(([pf, sightings]) => {
    for (const { unreadable } of sightings) for (const one of unreadable) unused.push(one);
    const facts = withoutAltNames(sightings, `${draft.slot}.${pf}`);
    return { pf, facts, isListed: sightings.some(({ isListed }) => isListed) };
  });
  const ofCard = ports.map(({ facts }) => facts.filter(({ key }) => !isPortTrait(key)));
  const facts = [...withOneDevice(ofCard, unused), ...draft.shared];
  const isNamed = facts.some(({ key }) => key === "device" || key === "board");
  choices.choose(facts.filter(({ key }) => key !== "chip" || !isNamed));
  for (const { pf, facts } of ports) {
    choices.choose(facts.filter(({ key }) => isPortTrait(key)), pf);
  }

  const model = chooseModel(choices);
  for (const { key, value, place } of isNamed ? facts : []) {
    if (key !== "chip" || !model || model.chip.startsWith(value.slice(0, 4))) continue;
    unused.push({ place, reason: `other lines have an ${model.title}` });
  }
  const ddp = choices.taken.get("ddp");
  if (ddp?.value === "safe mode") {
    const reason = `${lineOf(ddp.place)} has the driver in safe mode`;
    choices.drop(({ key, weight }) => isDdpKey(key) && weight !== "stated", reason);
  } else choices.taken.delete("ddp");
  const macs = [...choices.taken.values()].filter(({ key }) => key === "mac");
  choices.drop(
    (fact) =>
      fact.key === "mac" && fact.weight === "hint" &&
      macs.some((other) =>
        other.value === fact.value && (other.weight !== "hint" || other.pf! < fact.pf!)
      ),
    "another port has this address too, as in a bond",
  );
  const fastest = model ?? MODELS.e830;
  choices.drop(
    ({ key, value }) => key === "link.speed" && Number(value) > fastest.linkSpeedMbps,
    `an ${fastest.title} is not as fast`,
  );

  const [running, stored]: Partial<Versions>[] = [{}, {}];
  const traits = noTraits();
  const taken = [...choices.taken.values()];
  for (const { key, value, pf } of taken) {
    const version = key.replace(/^stored /, "");
    if (isKey(version)) (key === version ? running : stored)[version] = value;
    else if (isPortTrait(key)) traits.ports[pf!][key] = value;
    else if (isTrait(key)) traits.card[key] = value;
  }
  const minPorts = (ports.at(-1)?.pf ?? 0) + 1;
  // One function may have been asked for, but a list with two of them would have had them all.
  const listed = ports.filter(({ isListed }) => isListed).length;
  const count = Number(
    choices.taken.get("ports")?.value ?? (listed > 1 && listed >= minPorts ? listed : 0),
  );
  return {
    slot: draft.slot,
    model,
    ports: count >= minPorts ? count : undefined,
    minPorts,
    running,
    stored,
    safeMode: ddp?.value === "safe mode",
    traits,
    taken,
    contradictions: choices.contradictions,
  };
}
