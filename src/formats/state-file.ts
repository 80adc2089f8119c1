/** One card's flash as `--state` keeps it: docs/formats.md. */

import {
  concat,
  cString,
  fromLatin1,
  getUint,
  hex,
  setLatin1,
  startsWith,
  uintBytes,
} from "../base/bytes.ts";
import { crc32 } from "../base/crc32.ts";
import { IcefsError } from "../base/errors.ts";
import { Cursor, Layout } from "../base/layout.ts";
import { checkBootable, Flash } from "./flash/chip.ts";
import { type Model, modelOfDevice } from "./models.ts";
import { FLASH_BYTES, SECTOR_BYTES } from "./flash/shadow-ram.ts";
import { MAX_PORTS } from "./traits.ts";

const MAGIC = fromLatin1("ICEFSNVM");
const STATE_VERSION = 1;
const HEADER = new Layout(36, {
  version: [8, 4],
  sectors: [12, 4],
  device: [16, 2],
  ports: [18, 2],
  slot: [20, 16],
});
/** Of a sector's number, and of the checksum at the end. */
const NUMBER_BYTES = 4;

export interface CardState {
  /** The PCI address without its function: `0000:18:00`. */
  readonly slot: string;
  readonly ports: number;
  readonly model: Model;
  readonly flash: Flash;
}

export function encodeState({ slot, ports, model, flash }: CardState): Uint8Array {
  const header = HEADER.encode({
    version: STATE_VERSION,
    sectors: flash.sectors.size,
    device: model.device,
    ports,
  });
  header.set(MAGIC);
  setLatin1(HEADER.bytesOf(header, "slot"), slot);
  const sectors = [...flash.sectors].sort(([a], [b]) => a - b);
  const body = concat([
    header,
    ...sectors.flatMap(([index, data]) => [uintBytes(NUMBER_BYTES, index), data]),
  ]);
  return concat([body, uintBytes(NUMBER_BYTES, crc32(body))]);
}

/** `intern` may swap each sector for an equal one, so that many cards share their memory. */
export function decodeState(
  bytes: Uint8Array,
  intern: (sector: Uint8Array) => Uint8Array = (s) => s,
): CardState {
  const damaged = (why: string): IcefsError => new IcefsError("EINVAL", `it is damaged: ${why}`);
  if (!startsWith(bytes, MAGIC)) throw damaged('it does not start with "ICEFSNVM"');
  const end = bytes.length - NUMBER_BYTES;
  if (end < HEADER.size) throw damaged("it ends inside its header");
  const { version, sectors, device, ports } = HEADER.decode(bytes);
  if (version > STATE_VERSION) {
    throw new IcefsError(
      "EINVAL",
      `its format version ${version} is newer than ${STATE_VERSION}, the last that this icefs reads`,
    );
  }
  if (getUint(bytes, end, NUMBER_BYTES) !== crc32(bytes, 0, end)) {
    throw damaged("the checksum is wrong");
  }
  if (version !== STATE_VERSION) throw damaged(`the format version is ${version}`);
  if (end !== HEADER.size + sectors * (NUMBER_BYTES + SECTOR_BYTES)) {
    throw damaged(`the sector count ${sectors} does not match its length`);
  }
  const model = modelOfDevice(device);
  if (!model) throw damaged(`the device id 0x${hex(device, 4)} is unknown`);
  if (ports < 1 || ports > MAX_PORTS) throw damaged(`the port count is ${ports}`);
  const slot = cString(HEADER.bytesOf(bytes, "slot"));
  if (!/^[\da-f]{4,5}:[\da-f]{2}:[\da-f]{2}$/.test(slot)) {
    throw damaged("the PCI address is not valid");
  }

  const flash = new Flash();
  const cursor = new Cursor(bytes, { offset: HEADER.size });
  for (let i = 0; i < sectors; i++) {
    const index = cursor.uint(NUMBER_BYTES, "a sector's number");
    if (index >= FLASH_BYTES / SECTOR_BYTES) {
      throw damaged(`sector ${index} lies outside the flash`);
    }
    flash.sectors.set(index, intern(cursor.take(SECTOR_BYTES, "a sector")));
  }
  checkBootable(flash);
  return { slot, ports, model, flash };
}
