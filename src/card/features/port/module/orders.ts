/** What people write to `sim/module`. */

import { startsWith } from "../../../../base/bytes.ts";
import { IcefsError, quote } from "../../../../base/errors.ts";
import { linesOf } from "../../../../base/words.ts";
import { BASE_T_MAX_MBPS, type Form, MODULE_MBPS, type Rating } from "../media.ts";
import { CELSIUS, parseQuantity, type Quantity, same } from "../quantity.ts";

/** The least that a module can show. */
export const DARK_DBM = -40;

function light(what: string): Quantity {
  const mw = (value: number): number =>
    value < 0 ? NaN : Math.max(DARK_DBM, Number((10 * Math.log10(value)).toFixed(3)));
  return { what, unit: "dBm", units: { dbm: same, mw }, min: DARK_DBM, max: 8 };
}

const LEVELS = {
  "temperature": CELSIUS,
  "tx-power": light("tx-power"),
  "rx-power": light("rx-power"),
};
export type Level = keyof typeof LEVELS;

const KINDS = {
  "optical": { medium: "short" },
  "copper": { medium: "copper" },
  "base-t": { medium: "base-t" },
  "unsupported": { medium: "short", flaw: "unsupported" },
  "overpowered": { medium: "short", flaw: "overpowered" },
} satisfies Record<string, Partial<Rating>>;

export type Order =
  | { readonly is: "none" }
  | { readonly is: "built-in"; readonly name: string; readonly rating: Rating }
  | { readonly is: "memory"; readonly bytes: Uint8Array }
  | { readonly is: "level"; readonly level: Level; readonly value: number };

/** What a port has that bears on a module's name. */
interface Fit {
  readonly cage: Form;
  readonly usual: Rating;
}

function ratingOf(kind: keyof typeof KINDS, speed: string, { cage, usual }: Fit): Rating {
  const speeds = kind === "base-t"
    ? [1000, BASE_T_MAX_MBPS]
    : [...new Set([...MODULE_MBPS.sfp, ...cage === "qsfp" ? MODULE_MBPS.qsfp : []])]
      .filter((mbps) => kind !== "copper" || mbps > 1000).sort((a, b) => a - b);
  const [, digits, unit] = /^(\d+) ?(?:([mg])(?:b\/s|bps|be?)?)?$/.exec(speed) ?? [];
  const mbps = speed === ""
    ? speeds.find((mbps) => mbps >= usual.mbps) ?? speeds.at(-1)!
    : Number(digits) * (unit === "g" ? 1000 : 1);
  if (!speeds.includes(mbps)) {
    const choices = speeds.map((mbps) => `${mbps / 1000}G`).join(", ");
    throw new IcefsError("EINVAL", `the speed cannot be ${quote(speed)}: write ${choices}`);
  }
  const form = cage === "qsfp" && MODULE_MBPS.qsfp.includes(mbps) ? "qsfp" : "sfp";
  return { ...KINDS[kind], form, mbps };
}

function parseLine(line: string, fit: Fit): Order {
  const [, first = "", rest = ""] = /^((?:[rt]x )?[a-z_-]*[a-z])[\s=:]*(.*)$/.exec(line) ?? [];
  const word = first.replace(/[ _]/, "-");
  if (line === "none") return { is: "none" };
  if (Object.hasOwn(KINDS, word)) {
    const rating = ratingOf(word as keyof typeof KINDS, rest, fit);
    return { is: "built-in", name: rest ? `${word} ${rating.mbps / 1000}G` : word, rating };
  }
  if (Object.hasOwn(LEVELS, word)) {
    return { is: "level", level: word as Level, value: parseQuantity(rest, LEVELS[word as Level]) };
  }
  throw new IcefsError(
    "EINVAL",
    `cannot take ${quote(line)}: write none, ${Object.keys(KINDS).join(", ")}, ` +
      `the output of "ethtool -m DEVICE raw on" or "hex on", ` +
      `or ${Object.keys(LEVELS).join(", ")} and a number`,
  );
}

/** A row of `ethtool -m hex on`, or a long run of digits without an offset. */
const HEX_ROW = /^(?:0x([\da-f]+):((?:\s*[\da-f]{2})+)|((?:[\da-f]{2} ?){16,}))$/;

/** A module's memory has control characters from its start, which of texts only UTF-16 has. */
function isBinary(bytes: Uint8Array): boolean {
  const isUtf16 = startsWith(bytes, [0xff, 0xfe]) || startsWith(bytes, [0xfe, 0xff]);
  return !isUtf16 && bytes.length >= 16 && bytes.subarray(0, 16).some((byte) => byte < 9);
}

/** A pasted dump comes with headings, prompts and the like, which are passed over. */
function linesThatCount(text: string): string[] {
  const lines = linesOf(text.replace(/[,;]/g, "\n").replaceAll("\ufffd", ""));
  if (!lines.some((line) => line.startsWith("0x0000:"))) return lines;
  return lines.filter((line) => /^(0x|temperature|[rt]x)/.test(line));
}

export function parseOrders(
  { text, bytes }: { text: string; bytes: Uint8Array },
  fit: Fit,
): Order[] {
  if (isBinary(bytes)) return [{ is: "memory", bytes: bytes.slice() }];
  const orders: Order[] = [];
  const memory: number[] = [];
  for (const line of linesThatCount(text)) {
    const [row, offset, afterOffset, alone] = HEX_ROW.exec(line) ?? [];
    if (row === undefined) {
      orders.push(parseLine(line, fit));
    } else if (offset !== undefined && parseInt(offset, 16) !== memory.length) {
      throw new IcefsError(
        "EINVAL",
        `the row at 0x${offset} follows ${memory.length} bytes: write every row, all at once`,
      );
    } else {
      memory.push(
        ...(afterOffset ?? alone).match(/[\da-f]{2}/g)!.map((pair) => parseInt(pair, 16)),
      );
    }
  }
  if (memory.length > 0) orders.unshift({ is: "memory", bytes: Uint8Array.from(memory) });
  return orders.length > 0 ? orders : [parseLine(text, fit)];
}
