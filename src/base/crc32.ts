/**
 * CRC-32 (IEEE 802.3) over a range. Log records are a few dozen bytes each, and a call into
 * `node:zlib` for each costs more than the sum itself.
 */

import { once } from "./once.ts";

/** Table N has what a byte adds to the sum when N more follow, so the loop takes eight at a time. */
const madeTables = once(() => {
  const tables = new Int32Array(8 * 256);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
    tables[byte] = crc;
  }
  for (let i = 256; i < tables.length; i++) {
    tables[i] = tables[tables[i - 256] & 0xff] ^ (tables[i - 256] >>> 8);
  }
  return tables;
});

/** For many short ranges of one buffer. The sum is signed, as `getInt32` would give it. */
export function crc32InView(view: DataView, start: number, end: number): number {
  const tables = madeTables();
  let crc = -1;
  let i = start;
  for (; i + 8 <= end; i += 8) {
    const low = crc ^ view.getInt32(i, true);
    const high = view.getInt32(i + 4, true);
    crc = tables[0x700 | low & 0xff] ^ tables[0x600 | low >>> 8 & 0xff] ^
      tables[0x500 | low >>> 16 & 0xff] ^ tables[0x400 | low >>> 24] ^
      tables[0x300 | high & 0xff] ^ tables[0x200 | high >>> 8 & 0xff] ^
      tables[0x100 | high >>> 16 & 0xff] ^ tables[high >>> 24];
  }
  for (; i < end; i++) crc = tables[(crc ^ view.getUint8(i)) & 0xff] ^ (crc >>> 8);
  return ~crc;
}

export function crc32(bytes: Uint8Array, start = 0, end = bytes.length): number {
  return crc32InView(new DataView(bytes.buffer, bytes.byteOffset, bytes.length), start, end) >>> 0;
}
