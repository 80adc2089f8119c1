/** The first 64 KiB of the flash: where the banks are, which are active, and the PFA's place. */

import { getUint, hex, KIB, MIB, setUint } from "../../base/bytes.ts";
import { IcefsError } from "../../base/errors.ts";

export const FLASH_BYTES = 10 * MIB;
export const SECTOR_BYTES = 4 * KIB;
export const SHADOW_RAM_BYTES = 64 * KIB;

/** Word offsets. `PENDING` is our own: see {@link readPending}. */
export const WORD = {
  CONTROL: 0x00,
  NVM_VERSION: 0x18,
  TRACK_LOW: 0x2d,
  TRACK_HIGH: 0x2e,
  CHECKSUM: 0x3f,
  PFA: 0x40,
  PENDING: 0x7f,
} as const;

const CONTROL_VALID = 0x40;
const CONTROL_VALID_MASK = 0xc0;
const POINTER_IN_SECTORS = 0x8000;
const CHECKSUM_TOTAL = 0xbaba;

/** A part of the flash that has two banks, and each of the names that it goes by. */
export interface Module {
  readonly name: "fw.mgmt" | "fw.undi" | "fw.netlist";
  /** The word that points at its first bank, and its id in NVM commands. The size is next to it. */
  readonly pointer: number;
  /** Set in the control word while the second bank is the active one. */
  readonly controlBit: number;
  /** Selects it in an activation. */
  readonly selectBit: number;
  readonly pendingCapability: number;
  readonly componentId: number;
}

export const NVM_MODULE: Module = {
  name: "fw.mgmt",
  pointer: 0x42,
  controlBit: 0x20,
  selectBit: 0x08,
  pendingCapability: 0x49,
  componentId: 6,
};
export const OROM_MODULE: Module = {
  name: "fw.undi",
  pointer: 0x44,
  controlBit: 0x08,
  selectBit: 0x10,
  pendingCapability: 0x4b,
  componentId: 5,
};
export const NETLIST_MODULE: Module = {
  name: "fw.netlist",
  pointer: 0x46,
  controlBit: 0x10,
  selectBit: 0x20,
  pendingCapability: 0x4d,
  componentId: 8,
};
export const MODULES: readonly Module[] = [NVM_MODULE, OROM_MODULE, NETLIST_MODULE];

export function selectBits(modules: readonly Module[]): number {
  return modules.reduce((bits, module) => bits | module.selectBit, 0);
}

export type BankChoice = "active" | "inactive";

export interface Banks {
  /** Of the first bank; the second follows it. */
  readonly offset: number;
  readonly size: number;
  readonly secondActive: boolean;
}

export function getWord(bytes: Uint8Array, word: number): number {
  return getUint(bytes, word * 2, 2);
}

export function setWord(bytes: Uint8Array, word: number, value: number): void {
  setUint(bytes, word * 2, 2, value);
}

export function checkControlWord(control: number): void {
  if ((control & CONTROL_VALID_MASK) !== CONTROL_VALID) {
    throw new IcefsError(
      "EIO",
      `the Shadow RAM's control word 0x${hex(control, 4)} is not marked valid`,
    );
  }
}

export function decodeBanks(
  module: Module,
  words: { control: number; pointer: number; size: number },
): Banks {
  const { control, pointer, size } = words;
  return {
    offset: pointer & POINTER_IN_SECTORS
      ? (pointer - POINTER_IN_SECTORS) * SECTOR_BYTES
      : pointer * 2,
    size: size * SECTOR_BYTES,
    secondActive: (control & module.controlBit) !== 0,
  };
}

export function readBanks(shadowRam: Uint8Array, module: Module): Banks {
  return decodeBanks(module, {
    control: getWord(shadowRam, WORD.CONTROL),
    pointer: getWord(shadowRam, module.pointer),
    size: getWord(shadowRam, module.pointer + 1),
  });
}

export function writeBanks(shadowRam: Uint8Array, module: Module, banks: Banks): void {
  const others = getWord(shadowRam, WORD.CONTROL) & ~module.controlBit & ~CONTROL_VALID_MASK;
  setWord(
    shadowRam,
    WORD.CONTROL,
    others | CONTROL_VALID | (banks.secondActive ? module.controlBit : 0),
  );
  setWord(shadowRam, module.pointer, POINTER_IN_SECTORS + banks.offset / SECTOR_BYTES);
  setWord(shadowRam, module.pointer + 1, banks.size / SECTOR_BYTES);
}

export function bankOffset(banks: Banks, choice: BankChoice): number {
  return banks.offset + (banks.secondActive === (choice === "active") ? banks.size : 0);
}

/** An update that waits for a reset: the low byte of its activation command. */
export function readPending(shadowRam: Uint8Array): number {
  const word = getWord(shadowRam, WORD.PENDING);
  return word === 0xffff ? 0 : word;
}

/** What lies past the end of `head`, the start of a Shadow RAM, counts as blank. */
function sumOfWords(head: Uint8Array): number {
  const words = new Uint16Array(head.buffer, head.byteOffset, head.length / 2);
  // A blank word is -1.
  let sum = (head.length - SHADOW_RAM_BYTES) / 2;
  for (let i = 0; i < words.length; i++) sum += words[i];
  return sum & 0xffff;
}

export function checksumIsRight(shadowRam: Uint8Array): boolean {
  return sumOfWords(shadowRam) === CHECKSUM_TOTAL;
}

export function updateChecksum(shadowRam: Uint8Array): void {
  setWord(shadowRam, WORD.CHECKSUM, 0);
  setWord(shadowRam, WORD.CHECKSUM, (CHECKSUM_TOTAL - sumOfWords(shadowRam)) & 0xffff);
}
