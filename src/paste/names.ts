/** How addresses, interfaces and hardware are named in what people paste. */

import { hex } from "../base/bytes.ts";
import { type Adapter, findModel, type Model } from "../formats/models.ts";

export const ADDRESS = String.raw`(?:[\da-fA-F]{4,5}:)?[\da-fA-F]{2}:[01][\da-fA-F]\.[0-7]`;
export const MAC = String.raw`[\da-fA-F]{2}(?::[\da-fA-F]{2}){5}`;
export const INTERFACE = String.raw`[A-Za-z\d][\w.-]{0,14}`;

const BARE_ADDRESS = new RegExp(`^${ADDRESS}$`);

/** A PCI address in its full, lower-case form; undefined for anything else. */
export function parseAddress(text: string): string | undefined {
  if (!BARE_ADDRESS.test(text)) return undefined;
  return (text.length === "00:00.0".length ? `0000:${text}` : text).toLowerCase();
}

/** From the decimal domain, bus, device and function that nvmupdate and systemd write. */
export function addressOfNumbers(numbers: readonly (string | undefined)[]): string | undefined {
  const [domain, bus, device, pf] = numbers.map((text) => Number(text ?? 0));
  return parseAddress(`${hex(domain, 4)}:${hex(bus, 2)}:${hex(device, 2)}.${pf}`);
}

/** The address in a name that systemd made from it, such as `enp94s0f1np1`. */
export function addressInName(name: string): string | undefined {
  const match = /^en(?:P(\d+))?p(\d+)s(\d+)(?:f(\d))?(?:np\d)?$/.exec(name);
  return match ? addressOfNumbers(match.slice(1)) : undefined;
}

/** Splits a name that systemd made from a slot and a function, such as `ens785f1`. */
export function functionInName(name: string): { stem: string; pf: number } | undefined {
  const [, stem, pf] = /^(en(?:P\d+)?(?:p\d+)?s\d+)f([0-7])(?:np\d)?$/.exec(name) ?? [];
  return stem === undefined ? undefined : { stem, pf: Number(pf) };
}

/** What systemd would call another function of the same card. */
export function siblingName(name: string, pf: number): string | undefined {
  const own = functionInName(name);
  if (!own || (/np\d$/.test(name) && !name.endsWith(`np${own.pf}`))) {
    return undefined;
  }
  return `${own.stem}f${pf}${/np\d$/.test(name) ? `np${pf}` : ""}`;
}

/** A VF, its representor or a VLAN, which may show their port's driver and address. */
export function isOffshoot(name: string): boolean {
  return /^en.*\d(?:[_.vr]|n?pf\d+[vs]f)\d+$/.test(name);
}

const TITLE =
  /\b(E8\d\d)(-[A-Z]{1,3})?(\sfor\s(?:backplane|QSFP|SFP(?:-DD)?)|\/X557-AT\s10GBASE-T|\s1GbE)/;

/** The device that a text names as lspci would, with where the name stands. */
export function deviceIn(text: string): { model: Model; index: number } | undefined {
  const match = TITLE.exec(text);
  if (!match) return undefined;
  // The E830's devices have been renamed twice.
  const chip = (match[1] + (match[2] ?? "")).replace(/^E830$/, "E830-CC")
    .replace("E830-L", "E830-XXV");
  const model = findModel(chip + match[3])?.model;
  return model && { model, index: match.index };
}

export const BOARD =
  /\b\d{2,3}G\s\dP\sE810-(?:XXV|C)\s(?:Adapter|OCP)|\bE8[13]0[-\s]?(?:2?CQDA\dT?|XXVDA\dT?G?|(?:2?CC?-Q|XXV-|L-)\dT?)(?:\s\dx\d[\d/]*\sGbE\s\w+\sPCIe\sNIC|(?:\sfor)?[-\s]OCP(?:\s?3(?:\.0)?)?)?/;

/** The adapter that a text names. */
export function adapterIn(text: string): Adapter | undefined {
  const name = BOARD.exec(text)?.[0];
  if (name === undefined) return undefined;
  return findModel(name)?.adapter ??
    findModel(name.replace(/(\sfor)?[-\s]OCP.*/s, "-OCP"))?.adapter;
}

/** Those who sell these cards under their own subsystem ids. */
const VENDORS: Readonly<Record<string, string>> = {
  "Intel": "8086",
  "Dell": "1028",
  "Hewlett Packard Enterprise": "1590",
  "Hewlett-Packard": "103c",
  "Lenovo": "17aa",
  "Cisco": "1137",
  "Super Micro": "15d9",
  "Fujitsu": "10cf",
  "Oracle": "108e",
  "Inspur": "1bd4",
  "Huawei": "19e5",
  "Silicom": "1374",
  "ASUSTeK": "1043",
  "ASRock": "1849",
  "Gigabyte": "1458",
  "Advantech": "13fe",
};

export function vendorIdOf(name: string): string | undefined {
  return Object.entries(VENDORS).find(([start]) => name.startsWith(start))?.[1];
}
