/** The preserved fields area: typed values in the Shadow RAM that outlive an update. */

import { concat, copyBytes, cString, fromLatin1, roundUp, uintBytes } from "../../base/bytes.ts";
import { Layout } from "../../base/layout.ts";
import type { PciIds } from "../models.ts";
import { getWord, setWord, SHADOW_RAM_BYTES, WORD } from "./shadow-ram.ts";
import { formatVersion, parseVersion, type Versions } from "../versions.ts";

/** Those from `SERIAL_NUMBER` on are our own: docs/formats.md. */
export const TLV = {
  BOARD_ID: 0x16,
  MIN_SREV: 0x130,
  TX_TOPOLOGY: 0x14b,
  SERIAL_NUMBER: 0x1f0,
  PCI_IDS: 0x1f1,
  TRAITS: 0x1f2,
  LLDP_AGENTS: 0x1f8,
  SPLIT: 0x1f9,
} as const;

/** NVM commands address a value from its length word on, so these two layouts include it. */
export const MIN_SREV = new Layout(12, {
  length: [0, 2],
  valid: [2, 2],
  "fw.mgmt": [4, 4],
  "fw.undi": [8, 4],
});
export const TX_SELECTION = new Layout(4, { length: [0, 2], flags: [2, 1] });
export const FIVE_LAYERS = 0x10;

/** The modules that have a security revision, with their bits in `MIN_SREV.valid`. */
export const SECURED = { "fw.mgmt": 0x1, "fw.undi": 0x2 } as const;
export type Secured = keyof typeof SECURED;

const PCI_IDS = new Layout(10, {
  vendor: [2, 2],
  device: [4, 2],
  subsystemVendor: [6, 2],
  subsystemDevice: [8, 2],
});
const LENGTH_BYTES = 2;
const SERIAL_BYTES = LENGTH_BYTES + 8;
/** The text follows the length word, and a length of its own. */
const BOARD_ID_OFFSET = 2 * LENGTH_BYTES;
const COUNTED_BYTES = 3;
const PFA_WORD = 0x100;
const LAST_WORD = SHADOW_RAM_BYTES / 2 - 1;

/** Values by type, each with its length word in front. */
export type Pfa = Map<number, Uint8Array>;

/** Gives views into `shadowRam`, as far as the first value that does not fit. */
export function readPfa(shadowRam: Uint8Array): Pfa {
  const pfa: Pfa = new Map();
  const start = getWord(shadowRam, WORD.PFA);
  if (start >= LAST_WORD) return pfa;
  // The area's length counts itself and one closing word, which is no value.
  const end = Math.min(start + getWord(shadowRam, start) - 1, LAST_WORD);
  for (let at = start + 1; at + 2 <= end;) {
    const next = at + 2 + getWord(shadowRam, at + 1);
    if (next > end) break;
    const type = getWord(shadowRam, at);
    if (!pfa.has(type)) pfa.set(type, shadowRam.subarray((at + 1) * 2, next * 2));
    at = next;
  }
  return pfa;
}

/** Replaces the area, and blanks all that follows. Values without room are dropped, last first. */
export function writePfa(shadowRam: Uint8Array, pfa: Pfa): void {
  const area = new Uint8Array(shadowRam.length - PFA_WORD * 2).fill(0xff);
  let words = 1;
  for (const [type, value] of pfa) {
    if ((words + 2) * 2 + value.length > area.length) break;
    setWord(area, words, type);
    area.set(value, (words + 1) * 2);
    words += 1 + value.length / 2;
  }
  setWord(area, 0, words + 1);
  shadowRam.set(area, PFA_WORD * 2);
  setWord(shadowRam, WORD.PFA, PFA_WORD);
}

function withLength(data: Uint8Array): Uint8Array {
  return concat([uintBytes(LENGTH_BYTES, data.length / 2), data]);
}

/** The board id is stored with the high byte of each word first. */
export function swapBytes(words: Uint8Array): Uint8Array {
  return words.map((_, i) => words[i ^ 1]);
}

function encodeSerialNumber(text: string): Uint8Array {
  return withLength(Uint8Array.from(parseVersion("serial_number", text)));
}

export function encodePciIds(ids: PciIds): Uint8Array {
  const { vendor, device, subsystemVendor, subsystemDevice } = ids;
  const value = PCI_IDS.encode({ vendor, device, subsystemVendor, subsystemDevice });
  return withLength(value.subarray(LENGTH_BYTES));
}

function wholeWords(text: string): Uint8Array {
  return fromLatin1(text.padEnd(roundUp(text.length, 2), "\0"));
}

export function encodeText(text: string): Uint8Array {
  return withLength(wholeWords(text));
}

export function textOf(value: Uint8Array | undefined): string {
  return value ? cString(value.subarray(LENGTH_BYTES)) : "";
}

export function buildPfa(ids: PciIds, versions: Versions): Pfa {
  const text = swapBytes(wholeWords(versions["board.id"]));
  const mgmt = Number(versions["fw.mgmt.minsrev"]);
  const undi = Number(versions["fw.undi.minsrev"]);
  const valid = (mgmt ? SECURED["fw.mgmt"] : 0) | (undi ? SECURED["fw.undi"] : 0);
  const flags = versions.tx_scheduling_layers === "5" ? FIVE_LAYERS : 0;
  return new Map([
    [TLV.PCI_IDS, encodePciIds(ids)],
    [TLV.SERIAL_NUMBER, encodeSerialNumber(versions.serial_number)],
    [TLV.MIN_SREV, MIN_SREV.encode({ length: 5, valid, "fw.mgmt": mgmt, "fw.undi": undi })],
    [TLV.TX_TOPOLOGY, TX_SELECTION.encode({ length: 1, flags })],
    [TLV.BOARD_ID, withLength(concat([uintBytes(LENGTH_BYTES, text.length / 2 + 1), text]))],
  ]);
}

function valueOf(pfa: Pfa, type: number, size: number): Uint8Array | undefined {
  const value = pfa.get(type);
  return value && value.length >= size ? value : undefined;
}

export function pciIdsOf(pfa: Pfa): PciIds | undefined {
  const value = valueOf(pfa, TLV.PCI_IDS, PCI_IDS.size);
  return value && PCI_IDS.decode(value);
}

/** Most significant byte first; all zeros for a card that has none. */
export function serialNumberOf(pfa: Pfa): Uint8Array {
  const value = valueOf(pfa, TLV.SERIAL_NUMBER, SERIAL_BYTES) ?? new Uint8Array(SERIAL_BYTES);
  return value.slice(LENGTH_BYTES, SERIAL_BYTES);
}

/** An address or a serial number that lies `steps` further on. Its vendor's part stays. */
export function advanced(bytes: Uint8Array, steps: number): Uint8Array {
  const next = copyBytes(bytes, 0, bytes.length);
  for (let i = bytes.length - 1, sum = steps; i >= bytes.length - COUNTED_BYTES; i--, sum >>= 8) {
    next[i] = sum += bytes[i];
  }
  return next;
}

export function advanceSerialNumber(pfa: Pfa, steps: number): void {
  const value = pfa.get(TLV.SERIAL_NUMBER);
  if (value?.length === SERIAL_BYTES) value.set(advanced(value, steps));
}

/** A minimum that was never set counts as 0. */
export function minimumRevision(value: Uint8Array | undefined, module: Secured): number {
  if (!value || value.length < MIN_SREV.size) return 0;
  return MIN_SREV.get(value, "valid") & SECURED[module] ? MIN_SREV.get(value, module) : 0;
}

export function selectedLayers(value: Uint8Array | undefined): number {
  return value && TX_SELECTION.get(value, "flags") & FIVE_LAYERS ? 5 : 9;
}

export function boardIdOf(pfa: Pfa): string | undefined {
  const value = valueOf(pfa, TLV.BOARD_ID, BOARD_ID_OFFSET);
  return value && cString(swapBytes(value.subarray(BOARD_ID_OFFSET)));
}

export function describePfa(pfa: Pfa): Partial<Versions> {
  const board = boardIdOf(pfa);
  return {
    "serial_number": formatVersion("serial_number", serialNumberOf(pfa)),
    ...board !== undefined && { "board.id": board },
    "fw.mgmt.minsrev": String(minimumRevision(pfa.get(TLV.MIN_SREV), "fw.mgmt")),
    "fw.undi.minsrev": String(minimumRevision(pfa.get(TLV.MIN_SREV), "fw.undi")),
    "tx_scheduling_layers": String(selectedLayers(pfa.get(TLV.TX_TOPOLOGY))),
  };
}
