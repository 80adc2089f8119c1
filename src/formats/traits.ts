/** What tells one card from another besides its versions, as text under the keys of `--set`. */

import { hex } from "../base/bytes.ts";
import { quote, UsageError } from "../base/errors.ts";
import type { PciIds } from "./models.ts";

export const MAX_PORTS = 8;
const MBPS = [100, 1000, 2500, 5000, 10_000, 25_000, 40_000, 50_000, 100_000, 200_000];

interface Kind {
  /** The value in its one spelling, or undefined if it is none. */
  readonly read: (text: string) => string | undefined;
  readonly hint: string;
}

function printable(maxLength: number): Kind {
  return {
    read: (text) => text.length <= maxLength && /^[ -~]+$/.test(text) ? text : undefined,
    hint: `use 1 to ${maxLength} printable ASCII characters`,
  };
}

function oneOf(numbers: readonly number[], pattern: RegExp, hint: string): Kind {
  return {
    read: (text) => numbers.find((n) => n === Number(pattern.exec(text)?.[1]))?.toString(),
    hint: `use ${numbers.join(", ")} (${hint})`,
  };
}

const PCIE_SPEED = oneOf([2.5, 5, 8, 16, 32], /^([\d.]+) ?(?:GT\/s)?$/i, "GT/s");
const PCIE_WIDTH = oneOf([1, 2, 4, 8, 16], /^x?(\d+)$/i, "lanes");

const CARD_KINDS = {
  "subsystem": {
    read: (text) =>
      /^(?:0x)?([\da-f]{4}):(?:0x)?([\da-f]{4})$/.exec(text.toLowerCase())?.slice(1).join(":"),
    hint: "write it like 8086:0002",
  },
  "revision": {
    read: (text) => /^(0x)?[\da-f]{1,2}$/i.test(text) ? hex(parseInt(text, 16), 2) : undefined,
    hint: "use two hexadecimal digits, like 02",
  },
  "part_number": printable(64),
  "product_name": printable(126),
  "product_serial": printable(64),
  "pcie.speed": PCIE_SPEED,
  "pcie.width": PCIE_WIDTH,
  "pcie.max_speed": PCIE_SPEED,
  "pcie.max_width": PCIE_WIDTH,
  "driver.version": printable(64),
} satisfies Record<string, Kind>;

const PORT_KINDS = {
  "interface": {
    read: (text) => /^(?!\.\.?$)(?:(?![/:%])[!-~]){1,15}$/.test(text) ? text : undefined,
    hint: 'use 1 to 15 ASCII characters, with no blank, "/", ":" or "%"',
  },
  "mac": {
    read(text) {
      const address = text.toLowerCase().replaceAll("-", ":");
      const isUnicast = /^[\da-f][02468ace](:[\da-f]{2}){5}$/.test(address);
      return isUnicast && /[^0:]/.test(address) ? address : undefined;
    },
    hint: "use a unicast address, like b4:96:91:00:00:10",
  },
  "link.speed": {
    read(text) {
      const [, number, unit] = /^([\d.]+) ?(?:([MG])(?:b\/s|bps|bit\/s|bE?)?)?$/i.exec(text) ?? [];
      const mbps = Number(number) * (unit?.toUpperCase() === "G" ? 1000 : 1);
      return MBPS.includes(mbps) ? String(mbps) : undefined;
    },
    hint: "use an Ethernet speed in Mb/s or with a unit, like 25000 or 25G",
  },
  "link.state": {
    read: (text) => /^(up|down)$/.exec(text.toLowerCase())?.[0],
    hint: "use up or down",
  },
} satisfies Record<string, Kind>;

const KINDS = { ...CARD_KINDS, ...PORT_KINDS };

type CardTrait = keyof typeof CARD_KINDS;
type PortTrait = keyof typeof PORT_KINDS;
export type Trait = CardTrait | PortTrait;
export const TRAITS = Object.keys(KINDS) as readonly Trait[];

/** Only what differs from the model's defaults need be there. */
export interface Traits {
  readonly card: Partial<Record<CardTrait, string>>;
  /** By function, `MAX_PORTS` of them. */
  readonly ports: readonly Partial<Record<PortTrait, string>>[];
}

export function noTraits(): Traits {
  return { card: {}, ports: Array.from({ length: MAX_PORTS }, () => ({})) };
}

export function copyTraits({ card, ports }: Traits): Traits {
  return { card: { ...card }, ports: ports.map((port) => ({ ...port })) };
}

export function isTrait(name: string): name is Trait {
  return Object.hasOwn(KINDS, name);
}

export function isPortTrait(name: string): name is PortTrait {
  return Object.hasOwn(PORT_KINDS, name);
}

/** Whether the host decides it, so that no driver could learn it from the card. */
export function isHostTrait(name: string): boolean {
  return name === "interface" || name === "driver.version";
}

/** Checks a value that a person gave, and returns it in its one spelling. */
export function normalizeTrait(key: Trait, text: string): string {
  const value = KINDS[key].read(text);
  if (value !== undefined) return value;
  throw new UsageError(`${key} cannot be ${quote(text)}: ${KINDS[key].hint}`);
}

export function subsystemOf(text: string): Pick<PciIds, "subsystemVendor" | "subsystemDevice"> {
  const [subsystemVendor, subsystemDevice] = text.split(":").map((id) => parseInt(id, 16));
  return { subsystemVendor, subsystemDevice };
}

/** A line `KEY=VALUE` for each of the card's, and `FUNCTION/KEY=VALUE` for each of a port's. */
export function formatTraits({ card, ports }: Traits): string {
  const lines = (values: object, prefix: string): string[] =>
    Object.entries(values).map(([key, value]) => `${prefix}${key}=${value}\n`);
  return [...lines(card, ""), ...ports.flatMap((port, pf) => lines(port, `${pf}/`))].join("");
}

/** Passes over what it does not know, which a later release or a damaged flash may hold. */
export function parseTraits(text: string): Traits {
  const traits = noTraits();
  for (const [, pf, key, given] of text.matchAll(/^(?:([0-7])\/)?([\w.]+)=(.*)$/gm)) {
    if (!isTrait(key)) continue;
    const value = KINDS[key].read(given);
    if (value === undefined) continue;
    if (!isPortTrait(key)) traits.card[key] = value;
    else if (pf) traits.ports[Number(pf)][key] = value;
  }
  return traits;
}
