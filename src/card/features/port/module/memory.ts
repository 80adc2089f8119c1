/**
 * A module's memory, as `ethtool -m raw on` gives it. An SFP has its identity (SFF-8472) and then
 * its diagnostics. A QSFP has its lower page (SFF-8636) and then the upper halves of pages 0 to 3.
 */

import { IcefsError } from "../../../../base/errors.ts";
import { hex } from "../../../../base/bytes.ts";
import { IDENTIFIER, MEMORY_BYTES, PAGE_BYTES } from "../../../../protocol/port/module.ts";
import type { Medium } from "../../../../protocol/port/phy-types.ts";
import type { Form, Rating } from "../media.ts";

/** Where the identity begins. From there on the two forms have most of it at the same places. */
export const IDENTITY_AT: Readonly<Record<Form, number>> = { sfp: 0, qsfp: 128 };

/** Bits of the identity: their offset and mask, and what they stand for. The fastest come first. */
type Compliance = readonly [offset: number, mask: number, Medium, mbps: number];
export const COMPLIANCE: Readonly<Record<Form, readonly Compliance[]>> = {
  sfp: [
    [3, 0x10, "short", 10_000],
    [3, 0xe0, "long", 10_000],
    [8, 0x04, "copper", 10_000],
    [8, 0x08, "active", 10_000],
    [6, 0x01, "short", 1000],
    [6, 0xc2, "long", 1000],
    [6, 0x08, "base-t", 1000],
  ],
  qsfp: [
    [3, 0x04, "short", 40_000],
    [3, 0x02, "long", 40_000],
    [3, 0x08, "copper", 40_000],
    [3, 0x01, "active", 40_000],
  ],
};

export const EXTENDED_COMPLIANCE_AT: Readonly<Record<Form, number>> = { sfp: 36, qsfp: 64 };
/** SFF-8024's codes for what came later, with the speed of one lane. */
export const EXTENDED_COMPLIANCE: readonly [Medium, laneMbps: number, codes: number[]][] = [
  ["short", 25_000, [0x02, 0x05, 0x20, 0x21]],
  ["long", 25_000, [0x03, 0x04, 0x06, 0x07, 0x17, 0x25, 0x26, 0x27]],
  ["copper", 25_000, [0x0b, 0x0c, 0x0d]],
  ["active", 25_000, [0x01, 0x08, 0x18, 0x19]],
  ["base-t", 10_000, [0x1c, 0x16, 0x1d, 0x1e]],
  ["copper", 50_000, [0x40]],
  ["short", 50_000, [0x41]],
  ["long", 50_000, [0x42, 0x43, 0x45, 0x46]],
  ["active", 50_000, [0x30, 0x31, 0x32, 0x33]],
];
export const QSFP_LANES = 4;

function formOf(memory: Uint8Array): Form {
  if (memory[0] === IDENTIFIER.SFP) return "sfp";
  if (Object.values<number>(IDENTIFIER).includes(memory[0])) return "qsfp";
  throw new IcefsError(
    "EINVAL",
    `the first byte is 0x${hex(memory[0], 2)}: an SFP has 0x03, and a QSFP 0x0c, 0x0d or 0x11`,
  );
}

/** What a module says that it is. One that claims no kind of Ethernet is unsupported. */
export function rate(memory: Uint8Array): Rating {
  const form = formOf(memory);
  const least = IDENTITY_AT[form] + PAGE_BYTES;
  if (memory.length % PAGE_BYTES || memory.length < least || memory.length > MEMORY_BYTES[form]) {
    throw new IcefsError(
      "EINVAL",
      `the memory of this ${form.toUpperCase()} has ${memory.length} bytes: ` +
        `write 256 or ${MEMORY_BYTES[form]}, all at once`,
    );
  }
  const identity = memory.subarray(IDENTITY_AT[form]);
  const code = identity[EXTENDED_COMPLIANCE_AT[form]];
  const later = EXTENDED_COMPLIANCE.find(([, , codes]) => codes.includes(code));
  if (later) return { form, medium: later[0], mbps: later[1] * (form === "qsfp" ? QSFP_LANES : 1) };
  const early = COMPLIANCE[form].find(([offset, mask]) => identity[offset] & mask);
  if (early) return { form, medium: early[2], mbps: early[3] };
  return { form, medium: "short", mbps: 0, flaw: "unsupported" };
}
