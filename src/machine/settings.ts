/** `--set [ADDRESS/]KEY=VALUE`. */

import { hex } from "../base/bytes.ts";
import { quote, UsageError } from "../base/errors.ts";
import type { Model } from "../formats/models.ts";
import {
  copyTraits,
  isPortTrait,
  isTrait,
  MAX_PORTS,
  normalizeTrait,
  type Trait,
  TRAITS,
  type Traits,
} from "../formats/traits.ts";
import {
  DEFAULT_VERSIONS,
  isKey,
  type Key,
  normalizeVersion,
  type Versions,
} from "../formats/versions.ts";
import { parseAddress, siblingName } from "../paste/names.ts";

export interface Setting {
  readonly key: Key | Trait;
  readonly value: string;
  /** The PCI address without its function. Undefined for all cards. */
  readonly slot?: string;
  readonly pf?: number;
}

/** Where a card stands among the others. */
export interface Position {
  readonly index: number;
  readonly slot: string;
  readonly ports: number;
  /** Of all earlier cards. */
  readonly portsBefore: number;
  readonly model: Model;
}

function parseTarget(text: string): Pick<Setting, "slot" | "pf"> {
  const bare = text.replace(/^pci\//, "");
  const [ofPort, ofCard] = [parseAddress(bare), parseAddress(`${bare}.0`)];
  if (ofPort) return { slot: ofPort.slice(0, -2), pf: Number(ofPort.at(-1)) };
  if (ofCard) return { slot: ofCard.slice(0, -2) };
  throw new UsageError(`${quote(text)} is not a PCI address: write it like 0000:18:00.1/KEY`);
}

/** The more general ones come first, for the others to go over them. */
export function parseSettings(given: Readonly<Record<string, string>> = {}): Setting[] {
  const settings = Object.entries(given).map(([name, raw]): Setting => {
    const cut = name.lastIndexOf("/");
    const [key, text] = [name.slice(cut + 1), String(raw).trim()];
    const target = cut < 0 ? {} : parseTarget(name.slice(0, cut));
    if (isKey(key)) return { ...target, key, value: normalizeVersion(key, text) };
    if (isTrait(key)) return { ...target, key, value: normalizeTrait(key, text) };
    const keys = [...Object.keys(DEFAULT_VERSIONS), ...TRAITS];
    throw new UsageError(`cannot set ${quote(key)}: the keys are ${keys.join(", ")}`);
  });
  const narrowness = ({ slot, pf }: Setting): number => Number(!!slot) + Number(pf !== undefined);
  return settings.sort((a, b) => narrowness(a) - narrowness(b));
}

/** Those for one card alone, or without `slot` those for all. */
export function versionsOf(settings: readonly Setting[], slot?: string): Partial<Versions> {
  return Object.fromEntries(
    settings.filter((setting) => isKey(setting.key) && setting.slot === slot)
      .map(({ key, value }) => [key, value]),
  );
}

export function checkAddresses(settings: readonly Setting[], cards: readonly Position[]): void {
  const names = new Set<string>();
  for (const { key, value, slot, pf } of settings) {
    if (slot === undefined) continue;
    if (!cards.some((card) => card.slot === slot && (pf ?? 0) < card.ports)) {
      const some = cards.slice(0, 4).map((card) => `${card.slot}.0 to .${card.ports - 1}`);
      throw new UsageError(
        `cannot set ${key}: there is nothing at ${pf === undefined ? slot : `${slot}.${pf}`}; ` +
          `the cards are at ${some.join(", ")}${cards.length > some.length ? " and more" : ""}`,
      );
    }
    if (key === "interface" && names.size === names.add(value).size) {
      throw new UsageError(`two interfaces cannot both be ${quote(value)}`);
    }
  }
}

function macAfter(mac: string, steps: number): string {
  const low = (parseInt(mac.slice(9).replaceAll(":", ""), 16) + steps) & 0xffffff;
  return mac.slice(0, 8) + hex(low, 6).replace(/../g, ":$&");
}

/** A card's serial number is its first port's address with ff-ff in the middle. */
export function serialOfMac({ ports }: Traits): string | undefined {
  const pf = ports.findIndex(({ mac }) => mac !== undefined);
  if (pf < 0) return undefined;
  const first = macAfter(ports[pf].mac!, -pf).replaceAll(":", "-");
  return `${first.slice(0, 8)}-ff-ff${first.slice(8)}`;
}

/** No two ports can share a name or an address, so one that is set for many is the first one's. */
function valueFor({ key, value, slot }: Setting, card: Position, pf: number): string | undefined {
  if (key === "mac") return macAfter(value, (slot ? 0 : card.index * MAX_PORTS) + pf);
  if (key !== "interface") return value;
  const steps = (slot ? 0 : card.portsBefore) + pf;
  if (steps === 0) return value;
  if (siblingName(value, pf)) return steps === pf ? siblingName(value, pf) : undefined;
  const name = value.replace(/\d+$/, (number) => String(Number(number) + steps));
  return name === value ? undefined : normalizeTrait(key, name);
}

export function withSettings(base: Traits, settings: readonly Setting[], card: Position): Traits {
  const traits = copyTraits(base);
  for (const setting of settings) {
    const { key, value, slot = card.slot } = setting;
    if (slot !== card.slot || !isTrait(key)) continue;
    if (key === "link.speed" && Number(value) > card.model.linkSpeedMbps) {
      throw new UsageError(
        `link.speed cannot be ${value}: an ${card.model.title} goes up to ${card.model.linkSpeedMbps}`,
      );
    }
    if (!isPortTrait(key)) traits.card[key] = value;
    else if (setting.pf !== undefined) traits.ports[setting.pf][key] = value;
    else {
      for (let pf = 0; pf < card.ports; pf++) {
        const own = valueFor(setting, card, pf);
        if (own !== undefined) traits.ports[pf][key] = own;
      }
    }
  }
  return traits;
}
