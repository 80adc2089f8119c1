/** The memory of the modules that `sim/module` knows by name. */

import { fromLatin1 } from "../../../../base/bytes.ts";
import { Layout } from "../../../../base/layout.ts";
import {
  DEVICE_BYTES,
  IDENTIFIER,
  MEMORY_BYTES,
  QSFP_STATUS,
} from "../../../../protocol/port/module.ts";
import type { Medium } from "../../../../protocol/port/phy-types.ts";
import type { Rating } from "../media.ts";
import {
  COMPLIANCE,
  EXTENDED_COMPLIANCE,
  EXTENDED_COMPLIANCE_AT,
  IDENTITY_AT,
  QSFP_LANES,
} from "./memory.ts";
import { Diagnostics } from "./sensors.ts";

const IDENTITY = new Layout(96, {
  identifier: [0, 1],
  extendedIdentifier: [1, 1],
  connector: [2, 1],
  ethernet: [3, 1],
  fibreChannel: [10, 1],
  encoding: [11, 1],
  hundredsOfMbd: [12, 1],
  copperMeters: [18, 1],
  checksum: [63, 1],
  diagnostics: [92, 1],
  extendedChecksum: [95, 1],
});
const SFP = new Layout(96, {
  om3TensOfMeters: [19, 1],
  wavelengthHigh: [60, 1],
  wavelengthLow: [61, 1],
  options: [65, 1],
  quartersOfGbd: [66, 1],
  enhancedOptions: [93, 1],
  revision: [94, 1],
});
const QSFP_LOWER = new Layout(3, { identifier: [0, 1], revision: [1, 1], status: [2, 1] });
const QSFP = new Layout(96, {
  om3PairsOfMeters: [15, 1],
  transmitter: [19, 1],
  wavelengthHigh: [58, 1],
  wavelengthLow: [59, 1],
  quartersOfGbd: [94, 1],
});
const TEXT_AT = { vendor: 20, part: 40, revision: 56, serial: 68, date: 84 } as const;
const TEXT_BYTES = 16;

const CONNECTOR = { LC: 0x07, MPO: 0x0c, PIGTAIL: 0x21, RJ45: 0x22, FIXED: 0x23 } as const;
const SUFFIXES: Partial<Record<Medium, string>> = { "short": "SR", "copper": "CR", "base-t": "T" };
const FIBRE_CHANNEL_800_MB = 0x40;
const SEE_EXTENDED_COMPLIANCE = 0x80;
const WAVELENGTH_NM = 850;

function checksum(bytes: Uint8Array): number {
  return bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}

function claim(identity: Uint8Array, { form, medium, mbps, flaw }: Rating): void {
  if (flaw === "unsupported") {
    return IDENTITY.write(identity, { fibreChannel: FIBRE_CHANNEL_800_MB });
  }
  const laneMbps = form === "qsfp" ? mbps / QSFP_LANES : Math.min(mbps, 50_000);
  const early = COMPLIANCE[form].find((row) => row[2] === medium && row[3] <= mbps);
  const later = EXTENDED_COMPLIANCE.find((row) => row[0] === medium && row[1] === laneMbps);
  // The lowest bit of a mask is the commonest of its kinds.
  if (early && (!later || form === "sfp")) identity[early[0]] |= early[1] & -early[1];
  if (!later) return;
  identity[EXTENDED_COMPLIANCE_AT[form]] = later[2][0];
  if (form === "qsfp") IDENTITY.write(identity, { ethernet: SEE_EXTENDED_COMPLIANCE });
}

function describeSfp(identity: Uint8Array, { medium }: Rating): void {
  IDENTITY.write(identity, { identifier: IDENTIFIER.SFP, extendedIdentifier: 0x04, encoding: 6 });
  if (medium !== "short") {
    const connector = medium === "copper" ? CONNECTOR.PIGTAIL : CONNECTOR.RJ45;
    return IDENTITY.write(identity, { connector });
  }
  IDENTITY.write(identity, { connector: CONNECTOR.LC, diagnostics: 0x68 });
  SFP.write(identity, {
    om3TensOfMeters: 7,
    wavelengthHigh: WAVELENGTH_NM >> 8,
    wavelengthLow: WAVELENGTH_NM,
    options: 0x1a,
    enhancedOptions: 0xf0,
    revision: 8,
  });
}

function describeQsfp(memory: Uint8Array, { medium, mbps, flaw }: Rating): void {
  const identity = memory.subarray(IDENTITY_AT.qsfp);
  const identifier = mbps > 40_000 ? IDENTIFIER.QSFP_28 : IDENTIFIER.QSFP_PLUS;
  const isOptical = medium === "short";
  QSFP_LOWER.write(memory, { identifier, revision: 7, status: isOptical ? 0 : QSFP_STATUS.FLAT });
  IDENTITY.write(identity, { identifier, encoding: 5, connector: CONNECTOR.FIXED });
  if (!isOptical) return QSFP.write(identity, { transmitter: 0xa0 });
  IDENTITY.write(identity, {
    // Power class 7 or 3.
    extendedIdentifier: flaw === "overpowered" ? 0xc3 : 0x80,
    connector: CONNECTOR.MPO,
    diagnostics: 0x3c,
  });
  const twentieths = WAVELENGTH_NM * 20;
  QSFP.write(identity, {
    om3PairsOfMeters: 35,
    wavelengthHigh: twentieths >> 8,
    wavelengthLow: twentieths,
  });
}

function addDiagnostics(memory: Uint8Array, { form }: Rating): void {
  const diagnostics = new Diagnostics(memory, form);
  const sensors = [
    ["temperature", 35, [75, -5, 70, 0]],
    ["voltage", 3.3, [3.6, 3, 3.5, 3.1]],
    ["bias", 7, [15, 2, 12, 3]],
    ["tx-power", -2, [5, -11, 3, -8]],
    ["rx-power", -3, [5, -14, 3, -11]],
  ] as const;
  for (const [sensor, reading, limits] of sensors) {
    diagnostics.limit(sensor, limits);
    diagnostics.set(sensor, reading);
  }
  if (form === "qsfp") return;
  const page = memory.subarray(DEVICE_BYTES, DEVICE_BYTES + IDENTITY.size);
  IDENTITY.write(page, { extendedChecksum: checksum(page) });
}

export function buildMemory(rating: Rating, serial: string): Uint8Array {
  const { form, medium, mbps, flaw } = rating;
  const memory = new Uint8Array(MEMORY_BYTES[form]);
  const identity = memory.subarray(IDENTITY_AT[form], IDENTITY_AT[form] + IDENTITY.size);
  if (form === "sfp") describeSfp(identity, rating);
  else describeQsfp(memory, rating);
  claim(identity, rating);

  const laneMbps = form === "qsfp" ? mbps / QSFP_LANES : mbps;
  const hundredsOfMbd = laneMbps === 1000 ? 13 : laneMbps === 10_000 ? 103 : 0xff;
  IDENTITY.write(identity, { hundredsOfMbd, copperMeters: medium === "short" ? 0 : 3 });
  if (hundredsOfMbd === 0xff) (form === "sfp" ? SFP : QSFP).write(identity, { quartersOfGbd: 103 });

  const kind = flaw === "unsupported" ? "FC" : `${mbps / 1000}G-${SUFFIXES[medium]}`;
  const part = `${form.toUpperCase()}-${kind}${form === "qsfp" ? QSFP_LANES : ""}`;
  const text = (at: number, value: string, bytes = TEXT_BYTES): void =>
    identity.set(fromLatin1(value.padEnd(bytes)), at);
  text(TEXT_AT.vendor, "ICEFS");
  text(TEXT_AT.part, part);
  text(TEXT_AT.revision, "A", form === "sfp" ? 4 : 2);
  text(TEXT_AT.serial, serial);
  text(TEXT_AT.date, "240101", 8);

  const second = IDENTITY.offsetOf("checksum") + 1;
  IDENTITY.write(identity, {
    checksum: checksum(identity.subarray(0, second)),
    extendedChecksum: checksum(identity.subarray(second)),
  });
  if (medium === "short") addDiagnostics(memory, rating);
  return memory;
}
