/** What a bank holds: an NVM image, an Option ROM or a netlist. */

import { fromLatin1, hex, KIB, MIB, roundUp, startsWith } from "../../base/bytes.ts";
import { IcefsError } from "../../base/errors.ts";
import { Cursor, Layout, type Values } from "../../base/layout.ts";
import { INTEL, type Model } from "../models.ts";
import {
  type Banks,
  getWord,
  type Module,
  NVM_MODULE,
  OROM_MODULE,
  SECTOR_BYTES,
  SHADOW_RAM_BYTES,
  WORD,
} from "./shadow-ram.ts";
import { formatVersion, parseVersion, type Versions } from "../versions.ts";

/** Where a new card has its banks. */
export const FACTORY_BANKS: Readonly<Record<Module["name"], Banks>> = {
  "fw.mgmt": { offset: 0x020000, size: 4 * MIB, secondActive: false },
  "fw.undi": { offset: 0x820000, size: 500 * KIB, secondActive: false },
  "fw.netlist": { offset: 0x91a000, size: 28 * KIB, secondActive: false },
};

/** The reset that starts an image, by the number that firmware reports for it. */
export const RESET_LEVELS = ["power", "pcie", "emp"] as const;
export type ResetLevel = typeof RESET_LEVELS[number];

/** Opens an NVM image and closes an Option ROM. Lengths are in 32-bit units. */
export const CSS_HEADER = new Layout(44, {
  type: [0, 4],
  length: [4, 4],
  version: [8, 4],
  id: [12, 4],
  vendor: [16, 4],
  imageLength: [24, 4],
  srev: [40, 4],
});
export const CSS_TYPE = 6;
export const CSS_VERSION = 0x10000;
export const AUTH_HEADER_WORDS = 8;

/** Our stand-in for the management firmware's code: the version that it reports when it runs. */
export const MANAGEMENT = new Layout(16, {
  magic: [0, 4],
  build: [4, 4],
  major: [8, 1],
  minor: [9, 1],
  patch: [10, 1],
  apiMajor: [11, 1],
  apiMinor: [12, 1],
  apiPatch: [13, 1],
  resetLevel: [14, 1],
});
export const MANAGEMENT_MAGIC = 0x504d4524; // "$EMP"
export const MANAGEMENT_OFFSET = 0x20000;
/** Nothing past this in an NVM image is looked at. */
export const NVM_HEAD_BYTES = MANAGEMENT_OFFSET + SECTOR_BYTES;
export type Management = Values<typeof MANAGEMENT>;

export const CIV = new Layout(74, {
  checksum: [4, 1],
  patch: [5, 1],
  build: [6, 2],
  major: [8, 1],
});
export const CIV_SIGNATURE = fromLatin1("$CIV");
export const CIV_ALIGNMENT = 512;

export const NETLIST_HEADER = new Layout(8, {
  type: [0, 2],
  length: [2, 2],
  topologyLength: [4, 2],
  nodes: [6, 2],
});
export const NETLIST_ID = new Layout(96, {
  major: [4, 4],
  minor: [8, 4],
  typeLow: [12, 2],
  typeHigh: [14, 2],
  revision: [16, 4],
  hash: [48, 4],
  custom: [94, 2],
});
export const NETLIST_TYPE = 0x011b;

function invalid(message: string): IcefsError {
  return new IcefsError("EIO", message);
}

export function sumOfBytes(bytes: Uint8Array): number {
  return bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}

/** The header's length in words, from its length field; it wraps as the driver's u32 does. */
export function cssHeaderWords(lengthField: number): number {
  return (lengthField * 2 + AUTH_HEADER_WORDS) % 2 ** 32;
}

/** The byte offset of the Shadow RAM's copy in an NVM image. */
export function shadowCopyOffset(headerWords: number): number {
  return roundUp(headerWords, 32) * 2;
}

export function shadowCopyOf(nvm: Uint8Array): Uint8Array {
  const length = new Cursor(nvm).read(CSS_HEADER, "the CSS header").length;
  const offset = shadowCopyOffset(cssHeaderWords(length));
  return new Cursor(nvm, { offset }).take(SHADOW_RAM_BYTES, "the Shadow RAM copy");
}

function managementOf(nvm: Uint8Array): Management {
  const cursor = new Cursor(nvm, { offset: MANAGEMENT_OFFSET });
  return decodeManagement(cursor.take(MANAGEMENT.size, "the management block"));
}

export function decodeManagement(bytes: Uint8Array): Management {
  const block = MANAGEMENT.decode(bytes);
  if (block.magic !== MANAGEMENT_MAGIC) {
    throw invalid("the NVM image has no management block, so icefs did not make it");
  }
  return block;
}

export function formatManagement(
  block: Omit<Management, "magic" | "resetLevel">,
): Partial<Versions> {
  return {
    "fw.mgmt": formatVersion("fw.mgmt", [block.major, block.minor, block.patch]),
    "fw.mgmt.api": formatVersion("fw.mgmt.api", [block.apiMajor, block.apiMinor, block.apiPatch]),
    "fw.mgmt.build": formatVersion("fw.mgmt.build", [block.build]),
  };
}

export function formatNvmVersion(
  version: number,
  trackLow: number,
  trackHigh: number,
): Partial<Versions> {
  return {
    "fw.psid.api": formatVersion("fw.psid.api", [version >> 12, version & 0xff]),
    "fw.bundle_id": formatVersion("fw.bundle_id", [trackHigh * 0x10000 + trackLow]),
  };
}

/** Scans an Option ROM for its version block. */
export function oromVersionOf(orom: Uint8Array): Partial<Versions> {
  for (let at = 0; at + CIV_ALIGNMENT <= orom.length; at += CIV_ALIGNMENT) {
    if (!startsWith(orom, CIV_SIGNATURE, at)) continue;
    if (sumOfBytes(orom.subarray(at, at + CIV.size)) !== 0) {
      throw invalid("the $CIV block's checksum is wrong");
    }
    const { major, build, patch } = CIV.decode(orom, at);
    return { "fw.undi": formatVersion("fw.undi", [major, build, patch]) };
  }
  throw invalid("the Option ROM has no $CIV block");
}

export function checkNetlistType(type: number): void {
  if (type !== NETLIST_TYPE) throw invalid(`the netlist's type is 0x${hex(type, 4)}, not 0x011b`);
}

export function checkNetlistLength(words: number): void {
  if (words < NETLIST_ID.size / 2) {
    throw invalid(`the netlist's length of ${words} words leaves no room for its id`);
  }
}

export function netlistIdOffset(nodes: number): number {
  return (6 + 2 * (nodes & 0x3ff)) * 2;
}

export function formatNetlistId(block: Uint8Array): Partial<Versions> {
  const { major, minor, typeHigh, typeLow, revision, custom, hash } = NETLIST_ID.decode(block);
  return {
    "fw.netlist": formatVersion("fw.netlist", [major, minor, typeHigh, typeLow, revision, custom]),
    "fw.netlist.build": formatVersion("fw.netlist.build", [hash]),
  };
}

function checkedCss(image: Uint8Array, offset: number, module: Module): Values<typeof CSS_HEADER> {
  if (offset < 0) throw invalid("the image is shorter than a CSS header");
  const header = new Cursor(image, { offset }).read(CSS_HEADER, "the CSS header");
  const wanted = { type: CSS_TYPE, version: CSS_VERSION, id: module.componentId, vendor: INTEL };
  for (const [field, value] of Object.entries(wanted) as [keyof typeof wanted, number][]) {
    if (header[field] !== value) {
      throw invalid(`the CSS header's ${field} is 0x${hex(header[field])}, not 0x${hex(value)}`);
    }
  }
  return header;
}

export interface Image {
  readonly versions: Partial<Versions>;
  /** How long the image says that it is. */
  readonly bytes: number;
}

/** Checks an image, or a bank with an image at its start, and reads its versions. */
export function parseImage(module: Module, image: Uint8Array, model: Model): Image {
  if (module === NVM_MODULE) {
    const header = checkedCss(image, 0, module);
    const copy = shadowCopyOf(image);
    const word = (offset: number): number => getWord(copy, offset);
    return {
      bytes: header.imageLength * 4,
      versions: {
        ...formatManagement(managementOf(image)),
        "fw.mgmt.srev": String(header.srev),
        ...formatNvmVersion(word(WORD.NVM_VERSION), word(WORD.TRACK_LOW), word(WORD.TRACK_HIGH)),
      },
    };
  }
  if (module === OROM_MODULE) {
    const header = checkedCss(image, image.length - model.cssHeaderWords * 2, module);
    return {
      bytes: header.imageLength * 4,
      versions: { ...oromVersionOf(image), "fw.undi.srev": String(header.srev) },
    };
  }
  const header = new Cursor(image).read(NETLIST_HEADER, "the netlist header");
  checkNetlistType(header.type);
  checkNetlistLength(header.topologyLength);
  const cursor = new Cursor(image, { offset: netlistIdOffset(header.nodes) });
  return {
    bytes: (header.length + 2) * 2,
    versions: formatNetlistId(cursor.take(NETLIST_ID.size, "the netlist id block")),
  };
}

/** The PLDM comparison stamp of an image with these versions. Netlists are not compared. */
export function comparisonStamp(module: Module, versions: Partial<Versions>): number {
  if (module === NVM_MODULE) {
    const [high, low] = parseVersion("fw.psid.api", versions["fw.psid.api"] ?? "0.00");
    return high << 8 | low;
  }
  if (module !== OROM_MODULE) return 0;
  const [major, build, patch] = parseVersion("fw.undi", versions["fw.undi"] ?? "0.0.0");
  return (major << 24 | build << 8 | patch) >>> 0;
}
