/** The images that icefs makes, for a new card's banks and for firmware packages. */

import { INTEL, type Model } from "../models.ts";
import { parseVersion, type Versions } from "../versions.ts";
import {
  AUTH_HEADER_WORDS,
  CIV,
  CIV_ALIGNMENT,
  CIV_SIGNATURE,
  CSS_HEADER,
  CSS_TYPE,
  CSS_VERSION,
  FACTORY_BANKS,
  MANAGEMENT,
  MANAGEMENT_MAGIC,
  MANAGEMENT_OFFSET,
  NETLIST_HEADER,
  NETLIST_ID,
  NETLIST_TYPE,
  netlistIdOffset,
  NVM_HEAD_BYTES,
  RESET_LEVELS,
  type ResetLevel,
  shadowCopyOffset,
  sumOfBytes,
} from "./banks.ts";
import { buildPfa, writePfa } from "./pfa.ts";
import {
  type Module,
  MODULES,
  NVM_MODULE,
  OROM_MODULE,
  setWord,
  updateChecksum,
  WORD,
  writeBanks,
} from "./shadow-ram.ts";

/** Room for the words and for a new preserved fields area with the longest board id. */
const NEW_SHADOW_RAM_BYTES = 768;
const OROM_SIGNATURE = Uint8Array.of(0x55, 0xaa);
const CIV_OFFSET = 9 * CIV_ALIGNMENT;
const NETLIST_NODES = 12;

export interface ImageOptions {
  readonly model: Model;
  readonly versions: Versions;
  readonly reset?: ResetLevel;
}

/** An image is blank but for its parts, and most of it is. */
interface SparseImage {
  readonly length: number;
  readonly parts: readonly (readonly [offset: number, bytes: Uint8Array])[];
}

function buildCss(module: Module, imageBytes: number, options: ImageOptions): Uint8Array {
  const { model, versions } = options;
  const header = new Uint8Array(model.cssHeaderWords * 2);
  CSS_HEADER.write(header, {
    type: CSS_TYPE,
    length: (model.cssHeaderWords - AUTH_HEADER_WORDS) / 2,
    version: CSS_VERSION,
    id: module.componentId,
    vendor: INTEL,
    imageLength: imageBytes / 4,
    srev: Number(versions[module === NVM_MODULE ? "fw.mgmt.srev" : "fw.undi.srev"]),
  });
  return header;
}

/** Its start, after which it is blank. */
export function buildShadowRam({ model, versions }: ImageOptions): Uint8Array {
  const head = new Uint8Array(NEW_SHADOW_RAM_BYTES);
  const [high, low] = parseVersion("fw.psid.api", versions["fw.psid.api"]);
  const [track] = parseVersion("fw.bundle_id", versions["fw.bundle_id"]);
  setWord(head, WORD.NVM_VERSION, high << 12 | low);
  setWord(head, WORD.TRACK_LOW, track & 0xffff);
  setWord(head, WORD.TRACK_HIGH, track >>> 16);
  for (const module of MODULES) writeBanks(head, module, FACTORY_BANKS[module.name]);
  writePfa(head, buildPfa(model, versions));
  updateChecksum(head);
  return head;
}

function buildManagement({ versions, reset = "emp" }: ImageOptions): Uint8Array {
  const [major, minor, patch] = parseVersion("fw.mgmt", versions["fw.mgmt"]);
  const [apiMajor, apiMinor, apiPatch] = parseVersion("fw.mgmt.api", versions["fw.mgmt.api"]);
  const [build] = parseVersion("fw.mgmt.build", versions["fw.mgmt.build"]);
  const block = new Uint8Array(MANAGEMENT.size).fill(0xff);
  MANAGEMENT.write(block, { magic: MANAGEMENT_MAGIC, resetLevel: RESET_LEVELS.indexOf(reset) });
  MANAGEMENT.write(block, { build, major, minor, patch, apiMajor, apiMinor, apiPatch });
  return block;
}

function buildNvm(options: ImageOptions): SparseImage {
  return {
    length: NVM_HEAD_BYTES,
    parts: [
      [0, buildCss(NVM_MODULE, NVM_HEAD_BYTES, options)],
      [shadowCopyOffset(options.model.cssHeaderWords), buildShadowRam(options)],
      [MANAGEMENT_OFFSET, buildManagement(options)],
    ],
  };
}

function buildOrom(options: ImageOptions): SparseImage {
  const length = FACTORY_BANKS["fw.undi"].size;
  const [major, build, patch] = parseVersion("fw.undi", options.versions["fw.undi"]);
  const block = CIV.encode({ major, build, patch });
  block.set(CIV_SIGNATURE);
  CIV.write(block, { checksum: -sumOfBytes(block) });
  const header = buildCss(OROM_MODULE, length, options);
  return {
    length,
    parts: [[0, OROM_SIGNATURE], [CIV_OFFSET, block], [length - header.length, header]],
  };
}

function buildNetlist({ versions }: ImageOptions): SparseImage {
  const at = netlistIdOffset(NETLIST_NODES);
  const image = new Uint8Array(at + NETLIST_ID.size);
  const length = image.length / 2 - 2;
  NETLIST_HEADER.write(image, {
    type: NETLIST_TYPE,
    length,
    topologyLength: length,
    nodes: NETLIST_NODES,
  });
  const [major, minor, typeHigh, typeLow, revision, custom] = parseVersion(
    "fw.netlist",
    versions["fw.netlist"],
  );
  const [hash] = parseVersion("fw.netlist.build", versions["fw.netlist.build"]);
  NETLIST_ID.write(image, { major, minor, typeHigh, typeLow, revision, custom, hash }, at);
  return { length: image.length, parts: [[0, image]] };
}

export function buildSparseImage(module: Module, options: ImageOptions): SparseImage {
  if (module === NVM_MODULE) return buildNvm(options);
  return module === OROM_MODULE ? buildOrom(options) : buildNetlist(options);
}

export function buildImage(module: Module, options: ImageOptions): Uint8Array {
  const { length, parts } = buildSparseImage(module, options);
  const image = new Uint8Array(length).fill(0xff);
  for (const [offset, bytes] of parts) image.set(bytes, offset);
  return image;
}
