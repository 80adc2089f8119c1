/** Each value that describes a card, under devlink's name for it: as text, and as numbers. */

import { quote, UsageError } from "../base/errors.ts";

/** How the driver prints a value. */
interface Numeric {
  readonly radix: 10 | 16;
  /** Each field's largest value. */
  readonly max: readonly number[];
  readonly prefix?: string;
  /** One character between each two fields. */
  readonly separators?: string;
  /** To how many each field is filled up with zeros. */
  readonly digits?: readonly number[];
}

const [U8, U16, U32] = [0xff, 0xffff, 0xffffffff];
const COUNT: Numeric = { radix: 10, max: [U32] };
const ID: Numeric = { radix: 16, max: [U32], prefix: "0x", digits: [8] };

function dotted(...max: number[]): Numeric {
  return { radix: 10, max, separators: ".".repeat(max.length - 1) };
}

const NUMERIC = {
  "serial_number": {
    radix: 16,
    max: Array(8).fill(U8),
    separators: "-------",
    digits: Array(8).fill(2),
  },
  "fw.mgmt": dotted(U8, U8, U8),
  "fw.mgmt.api": dotted(U8, U8, U8),
  "fw.mgmt.build": ID,
  "fw.mgmt.srev": COUNT,
  "fw.mgmt.minsrev": COUNT,
  "fw.undi": dotted(U8, U16, U8),
  "fw.undi.srev": COUNT,
  "fw.undi.minsrev": COUNT,
  "fw.psid.api": { radix: 16, max: [0xf, U8], separators: ".", digits: [1, 2] },
  "fw.bundle_id": ID,
  "fw.app": dotted(U8, U8, U8, U8),
  "fw.app.bundle_id": ID,
  "fw.netlist": { radix: 16, max: [U32, U32, U16, U16, U32, U16], separators: "..-.." },
  "fw.netlist.build": ID,
  "tx_scheduling_layers": { radix: 10, max: [9] },
} satisfies Record<string, Numeric>;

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

export function isKey(name: string): name is Key {
  return Object.hasOwn(DEFAULT_VERSIONS, name);
}

/** Whether the value comes from the DDP package, and so is no part of the flash. */
export function isDdpKey(name: string): boolean {
  return name.startsWith("fw.app");
}

export function formatVersion(key: NumericKey, fields: ArrayLike<number>): string {
  const { radix, digits, prefix = "", separators = "" }: Numeric = NUMERIC[key];
  let text = prefix;
  for (let i = 0; i <= separators.length; i++) {
    text += fields[i].toString(radix).padStart(digits?.[i] ?? 1, "0") + separators.charAt(i);
  }
  return text;
}

/** Of a value in the form that the driver prints. */
export function parseVersion(key: NumericKey, text: string): number[] {
  return text.replaceAll("-", ".").split(".").map((field) => parseInt(field, NUMERIC[key].radix));
}

function checkedFields(key: NumericKey, text: string): number[] {
  const { radix, digits, prefix = "", separators = "", max }: Numeric = NUMERIC[key];
  const digit = radix === 10 ? "\\d" : "[\\da-f]";
  // Two digits are required where they are printed: "4.5" could mean 4.05 or 4.50.
  const source = max.map((_, i) =>
    digit + (digits?.[i] === 2 ? "{2}" : "+") + separators.charAt(i).replace(".", "\\.")
  );
  if (!new RegExp(`^${prefix}${source.join("")}$`, "i").test(text)) {
    throw new UsageError(`${key} cannot be ${quote(text)}: write it like ${DEFAULT_VERSIONS[key]}`);
  }
  const fields = parseVersion(key, text);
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
  return formatVersion(key, checkedFields(key, text));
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
