/** A flash chip's contents, held as the sectors that are not blank. */

import { hex, newBytes } from "../../base/bytes.ts";
import { IcefsError, withContext } from "../../base/errors.ts";
import {
  decodeManagement,
  FACTORY_BANKS,
  MANAGEMENT,
  type Management,
  MANAGEMENT_OFFSET,
  NVM_HEAD_BYTES,
} from "./banks.ts";
import { type Model, modelOfDevice } from "../models.ts";
import { buildShadowRam, buildSparseImage, type ImageOptions } from "./new-images.ts";
import { pciIdsOf, type Pfa, readPfa } from "./pfa.ts";
import {
  type BankChoice,
  bankOffset,
  type Banks,
  checkControlWord,
  FLASH_BYTES,
  getWord,
  type Module,
  MODULES,
  NVM_MODULE,
  readBanks,
  SECTOR_BYTES,
  SHADOW_RAM_BYTES,
  updateChecksum,
  WORD,
} from "./shadow-ram.ts";

function isBlank(sector: Uint8Array): boolean {
  const words = new Int32Array(sector.buffer);
  for (let i = 0; i < words.length; i += 4) {
    if ((words[i] & words[i + 1] & words[i + 2] & words[i + 3]) !== -1) return false;
  }
  return true;
}

/** Sectors are replaced and never changed, so copies share all that they have in common. */
export class Flash {
  readonly sectors: Map<number, Uint8Array>;

  constructor(sectors: Iterable<[number, Uint8Array]> = []) {
    this.sectors = new Map(sectors);
  }

  copy(): Flash {
    return new Flash(this.sectors);
  }

  readInto(target: Uint8Array, offset: number): void {
    for (let done = 0; done < target.length;) {
      const within = (offset + done) % SECTOR_BYTES;
      const length = Math.min(SECTOR_BYTES - within, target.length - done);
      const sector = this.sectors.get((offset + done - within) / SECTOR_BYTES);
      if (sector) target.set(sector.subarray(within, within + length), done);
      else target.fill(0xff, done, done + length);
      done += length;
    }
  }

  read(offset: number, length: number): Uint8Array {
    const bytes = newBytes(length);
    this.readInto(bytes, offset);
    return bytes;
  }

  /** For a range inside one sector. */
  isSameAs(other: Flash, offset: number, length: number): boolean {
    const index = Math.floor(offset / SECTOR_BYTES);
    const [ours, theirs] = [this.sectors.get(index), other.sectors.get(index)];
    if (ours === theirs) return true;
    for (let at = offset % SECTOR_BYTES, end = at + length; at < end; at++) {
      if ((ours?.[at] ?? 0xff) !== (theirs?.[at] ?? 0xff)) return false;
    }
    return true;
  }

  write(offset: number, data: Uint8Array): void {
    let sector: Uint8Array | undefined;
    for (let done = 0; done < data.length;) {
      sector ??= new Uint8Array(SECTOR_BYTES);
      const within = (offset + done) % SECTOR_BYTES;
      const start = offset + done - within;
      const part = data.subarray(done, done + SECTOR_BYTES - within);
      if (part.length < SECTOR_BYTES) this.readInto(sector, start);
      sector.set(part, within);
      if (isBlank(sector)) this.sectors.delete(start / SECTOR_BYTES);
      else {
        this.sectors.set(start / SECTOR_BYTES, sector);
        sector = undefined;
      }
      done += part.length;
    }
  }

  banks(module: Module): Banks {
    return readBanks(this.#view(0, SECTOR_BYTES), module);
  }

  readBank(module: Module, choice: BankChoice): Uint8Array {
    const banks = this.banks(module);
    const length = module === NVM_MODULE ? Math.min(banks.size, NVM_HEAD_BYTES) : banks.size;
    return this.read(bankOffset(banks, choice), length);
  }

  management(choice: BankChoice): Management {
    const banks = this.banks(NVM_MODULE);
    const length = banks.size < NVM_HEAD_BYTES ? 0 : MANAGEMENT.size;
    return decodeManagement(this.#view(bankOffset(banks, choice) + MANAGEMENT_OFFSET, length));
  }

  /** Blanks the inactive bank, or makes it a copy of the active one. */
  resetInactiveBank(module: Module, to: "blank" | "active"): void {
    const banks = this.banks(module);
    const source = bankOffset(banks, "active") / SECTOR_BYTES;
    const target = bankOffset(banks, "inactive") / SECTOR_BYTES;
    const count = banks.size / SECTOR_BYTES;
    const within = (first: number): [number, Uint8Array][] =>
      [...this.sectors].filter(([index]) => index >= first && index < first + count);
    for (const [index] of within(target)) this.sectors.delete(index);
    if (to === "blank") return;
    for (const [index, sector] of within(source)) this.sectors.set(index - source + target, sector);
  }

  shadowRam(): Uint8Array {
    return this.read(0, SHADOW_RAM_BYTES);
  }

  /** Its values must not be changed. */
  pfa(): Pfa {
    return readPfa(this.#view(0, this.#headBytes()));
  }

  /** Changes the Shadow RAM, and keeps its checksum right. */
  editShadowRam(edit: (shadowRam: Uint8Array) => void): void {
    this.#edit(this.shadowRam(), edit);
  }

  /** The same, for bytes within the values that are there. */
  editPfa(edit: (pfa: Pfa) => void): void {
    this.#edit(this.read(0, this.#headBytes()), (head) => edit(readPfa(head)));
  }

  #edit(head: Uint8Array, edit: (head: Uint8Array) => void): void {
    edit(head);
    updateChecksum(head);
    this.write(0, head);
  }

  /** As `read`, with no copy where one sector has it all. */
  #view(offset: number, length: number): Uint8Array {
    const within = offset % SECTOR_BYTES;
    const sector = this.sectors.get((offset - within) / SECTOR_BYTES);
    const isWhole = sector && within + length <= SECTOR_BYTES;
    return isWhole ? sector.subarray(within, within + length) : this.read(offset, length);
  }

  /** The Shadow RAM's sectors as far as the preserved fields go, and on until the rest is blank. */
  #headBytes(): number {
    const word = (index: number): number => getWord(this.#view(2 * index, 2), 0);
    const start = word(WORD.PFA);
    const needed = 2 * (start + word(start) + 1);
    let length = SHADOW_RAM_BYTES;
    while (length - SECTOR_BYTES >= needed && !this.sectors.has(length / SECTOR_BYTES - 1)) {
      length -= SECTOR_BYTES;
    }
    return length;
  }
}

/** A new card's flash, with the same images in both banks. */
export function buildFlash(options: ImageOptions): Flash {
  const flash = new Flash();
  flash.write(0, buildShadowRam(options));
  for (const module of MODULES) {
    for (const [offset, bytes] of buildSparseImage(module, options).parts) {
      flash.write(FACTORY_BANKS[module.name].offset + offset, bytes);
    }
    flash.resetInactiveBank(module, "active");
  }
  return flash;
}

export function flashFromDump(dump: Uint8Array): Flash {
  if (dump.length !== FLASH_BYTES) {
    throw new IcefsError(
      "EINVAL",
      `a flash dump has ${FLASH_BYTES} bytes, and this has ${dump.length}`,
    );
  }
  const flash = new Flash();
  flash.write(0, dump);
  checkLayout(flash);
  return flash;
}

function checkLayout(flash: Flash): void {
  checkControlWord(getWord(flash.read(0, 2), WORD.CONTROL));
  let end = SHADOW_RAM_BYTES;
  const all = MODULES.map((module) => ({ name: module.name, ...flash.banks(module) }));
  for (const { name, offset, size } of all.sort((a, b) => a.offset - b.offset)) {
    if (
      size === 0 || offset < end || offset % SECTOR_BYTES !== 0 || offset + 2 * size > FLASH_BYTES
    ) {
      throw new IcefsError(
        "EINVAL",
        `the ${name} bank pointer 0x${hex(offset)} and size 0x${
          hex(size)
        } leave no room for two banks`,
      );
    }
    end = offset + 2 * size;
  }
}

/** The model that the flash's PCI ids name, if it has any. */
export function modelOfFlash(flash: Flash): Model | undefined {
  return modelOfDevice(pciIdsOf(flash.pfa())?.device ?? 0);
}

/** Checks what firmware needs in order to start. Other damage is left for the driver to meet. */
export function checkBootable(flash: Flash): void {
  checkLayout(flash);
  withContext("the active fw.mgmt bank", () => flash.management("active"));
}
