/** Each value that describes a card, under devlink's name for it: as text, and as numbers. */

import { hex } from "../base/bytes.ts";
import { quote, UsageError } from "../base/errors.ts";

/** `pattern` is the driver's printf format, and `max` has each field's largest value. */
const NUMERIC = {
  "serial_number": { pattern: Array(8).fill("%02x").join("-"), max: Array(8).fill(0xff) },
  "fw.mgmt": { pattern: "%u.%u.%u", max: [0xff, 0xff, 0xff] },
  "fw.mgmt.api": { pattern: "%u.%u.%u", max: [0xff, 0xff, 0xff] },
  "fw.mgmt.build": { pattern: "0x%08x", max: [0xffffffff] },
  "fw.mgmt.srev": { pattern: "%u", max: [0xffffffff] },
  "fw.mgmt.minsrev": { pattern: "%u", max: [0xffffffff] },
  "fw.undi": { pattern: "%u.%u.%u", max: [0xff, 0xffff, 0xff] },
  "fw.undi.srev": { pattern: "%u", max: [0xffffffff] },
  "fw.undi.minsrev": { pattern: "%u", max: [0xffffffff] },
  "fw.psid.api": { pattern: "%x.%02x", max: [0xf, 0xff] },
  "fw.bundle_id": { pattern: "0x%08x", max: [0xffffffff] },
  "fw.app": { pattern: "%u.%u.%u.%u", max: [0xff, 0xff, 0xff, 0xff] },
  "fw.app.bundle_id": { pattern: "0x%08x", max: [0xffffffff] },
  "fw.netlist": {
    pattern: "%x.%x.%x-%x.%x.%x",
    max: [0xffffffff, 0xffffffff, 0xffff, 0xffff, 0xffffffff, 0xffff],
  },
  "fw.netlist.build": { pattern: "0x%08x", max: [0xffffffff] },
  "tx_scheduling_layers": { pattern: "%u", max: [9] },
} satisfies Record<string, { pattern: string; max: number[] }>;

/** Printable ASCII, of at most this length. */
const TEXT = { "board.id": 126, "fw.app.name": 28 };

type NumericKey = keyof typeof NUMERIC;
export type Key = NumericKey | keyof typeof TEXT;

/** Every value is in the form that the driver prints. */
export type Versions = Record<Key, string>;

/** What a card has unless it is told otherwise. */
export const DEFAULT_VERSIONS: Readonly<Versions> = {
  "serial_number": "02-1c-e0-ff-ff-00-00-00",
  "board.id": "K91258-000",
  "fw.mgmt": "7.4.13",
  "fw.mgmt.api": "1.7.11",
  "fw.mgmt.build": "0xded4446f",
  "fw.mgmt.srev": "5",
  "fw.mgmt.minsrev": "0",
  "fw.undi": "1.3534.0",
  "fw.undi.srev": "5",
  "fw.undi.minsrev": "0",
  "fw.psid.api": "4.40",
  "fw.bundle_id": "0x8001c967",
  "fw.app.name": "ICE OS Default Package",
  "fw.app": "1.3.36.0",
  "fw.app.bundle_id": "0xc0000001",
  "fw.netlist": "4.4.5000-2.16.0",
  "fw.netlist.build": "0x0ba411b9",
  "tx_scheduling_layers": "9",
};

const CONVERSION = /%(?:0(\d))?([ux])/g;

export function isKey(name: string): name is Key {
  return Object.hasOwn(DEFAULT_VERSIONS, name);
}

/** Whether the value comes from the DDP package, and so is no part of the flash. */
export function isDdpKey(name: string): boolean {
  return name.startsWith("fw.app");
}

export function formatVersion(key: NumericKey, fields: ArrayLike<number>): string {
  let next = 0;
  return NUMERIC[key].pattern.replace(
    CONVERSION,
    (_, width, kind) =>
      kind === "u" ? String(fields[next++]) : hex(fields[next++], Number(width ?? 1)),
  );
}

export function parseVersion(key: NumericKey, text: string): number[] {
  const { pattern, max } = NUMERIC[key];
  const radixes: number[] = [];
  const source = pattern.replaceAll(".", "\\.").replace(CONVERSION, (_, width, kind) => {
    radixes.push(kind === "u" ? 10 : 16);
    // Two digits are required where they are printed: "4.5" could mean 4.05 or 4.50.
    return kind === "u" ? "(\\d+)" : width === "2" ? "([\\da-f]{2})" : "([\\da-f]+)";
  });
  const match = new RegExp(`^${source}$`, "i").exec(text);
  if (!match) {
    throw new UsageError(`${key} cannot be ${quote(text)}: write it like ${DEFAULT_VERSIONS[key]}`);
  }
  const fields = radixes.map((radix, i) => parseInt(match[i + 1], radix));
  if (fields.some((field, i) => field > max[i])) {
    throw new UsageError(
      `${key} cannot be ${quote(text)}: its fields go up to ${formatVersion(key, max)}`,
    );
  }
  return fields;
}

/** Checks a value that a person gave, and returns it as the driver would print it. */
export function normalizeVersion(key: Key, text: string): string {
  if (key === "board.id" || key === "fw.app.name") {
    if (text.length <= TEXT[key] && /^[ -~]+$/.test(text)) return text;
    throw new UsageError(
      `${key} cannot be ${quote(text)}: use 1 to ${TEXT[key]} printable ASCII characters`,
    );
  }
  if (key === "tx_scheduling_layers" && text !== "5" && text !== "9") {
    throw new UsageError(`${key} cannot be ${quote(text)}: use 5 or 9`);
  }
  // Older drivers leave out the API's patch number.
  if (key === "fw.mgmt.api" && /^\d+\.\d+$/.test(text)) text += ".0";
  return formatVersion(key, parseVersion(key, text));
}

/** Checks the keys and values of `--set`. */
export function normalizeVersions(given: Readonly<Record<string, string>>): Partial<Versions> {
  const versions: Partial<Versions> = {};
  for (const [key, text] of Object.entries(given)) {
    if (!isKey(key)) {
      throw new UsageError(
        `cannot set ${quote(key)}: the keys are ${Object.keys(DEFAULT_VERSIONS).join(", ")}`,
      );
    }
    versions[key] = normalizeVersion(key, String(text).trim());
  }
  return versions;
}
