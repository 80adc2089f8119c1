/** PLDM firmware packages (DSP0267 1.0), accepted and refused as Linux's pldmfw does. */

import {
  concat,
  getUint,
  hex,
  hexBytes,
  MAX_FILE_BYTES,
  startsWith,
  uintBytes,
} from "../base/bytes.ts";
import { crc32 } from "../base/crc32.ts";
import { IcefsError } from "../base/errors.ts";
import { Cursor, Layout } from "../base/layout.ts";
import type { PciIds } from "./models.ts";

const UUID = "f018878ccb7d49439800a02f059aca02";
const LATER_UUIDS: Readonly<Record<string, string>> = {
  "1244d2648d7d4718a030fc8a56587d5a": "1.1",
  "3119ce2fe80a4a99af6d46f8b121f6bf": "1.2",
  "7b291c996db64208801b02026e463c78": "1.3",
};
const UUID_BYTES = Uint8Array.from(UUID.match(/../g)!, (pair) => parseInt(pair, 16));
const ASCII = 1;
const CHECKSUM_BYTES = 4;

const HEADER = new Layout(36, {
  revision: [16, 1],
  size: [17, 2],
  bitmapBits: [32, 2],
  versionType: [34, 1],
  versionLength: [35, 1],
});
const RECORD = new Layout(11, {
  length: [0, 2],
  descriptors: [2, 1],
  versionType: [7, 1],
  versionLength: [8, 1],
  dataLength: [9, 2],
});
const DESCRIPTOR = new Layout(4, { type: [0, 2], length: [2, 2] });
const COMPONENT = new Layout(22, {
  classification: [0, 2],
  id: [2, 2],
  stamp: [4, 4],
  options: [8, 2],
  activation: [10, 2],
  offset: [12, 4],
  size: [16, 4],
  versionType: [20, 1],
  versionLength: [21, 1],
});

const PCI_DESCRIPTORS: Readonly<Record<keyof PciIds, number>> = {
  vendor: 0x0000,
  device: 0x0100,
  subsystemVendor: 0x0101,
  subsystemDevice: 0x0102,
};
const DESCRIPTOR_LENGTHS: Readonly<Record<number, number>> = {
  0x0000: 2,
  0x0001: 4,
  0x0002: 16,
  0x0003: 3,
  0x0004: 4,
  0x0100: 2,
  0x0101: 2,
  0x0102: 2,
  0x0103: 1,
  0x0104: 4,
  0x0105: 4,
};

/** Which devices a set of components is for. */
export interface PldmRecord {
  readonly version: Uint8Array;
  readonly descriptors: readonly { readonly type: number; readonly data: Uint8Array }[];
  /** Indexes of components, rising. They may name components that the package lacks. */
  readonly applicable: readonly number[];
  readonly packageData: Uint8Array;
}

export interface PldmComponent {
  readonly classification: number;
  readonly id: number;
  readonly stamp: number;
  readonly options: number;
  readonly activation: number;
  readonly versionType: number;
  readonly version: Uint8Array;
  readonly image: Uint8Array;
}

interface PldmPackage {
  readonly version: Uint8Array;
  readonly records: readonly PldmRecord[];
  readonly components: readonly PldmComponent[];
}

/** True for any revision of the standard, including those that Linux refuses. */
export function isPldm(bytes: Uint8Array): boolean {
  return startsWith(bytes, UUID_BYTES) ||
    hexBytes(bytes.subarray(0, UUID_BYTES.length)) in LATER_UUIDS;
}

function parseRecord(cursor: Cursor, name: string, bitmapBytes: number): PldmRecord {
  const start = cursor.offset;
  const head = cursor.read(RECORD, name);
  const applicable: number[] = [];
  cursor.take(bitmapBytes, `${name}'s component bitmap`).forEach((byte, i) => {
    for (let bit = 0; bit < 8; bit++) if (byte >> bit & 1) applicable.push(i * 8 + bit);
  });
  const version = cursor.take(head.versionLength, `${name}'s version`);
  const descriptors = Array.from({ length: head.descriptors }, (_, i) => {
    const field = `${name}'s descriptor ${i}`;
    const { type, length } = cursor.read(DESCRIPTOR, field);
    const wanted = DESCRIPTOR_LENGTHS[type] ?? length;
    if (length !== wanted) {
      throw new IcefsError(
        "EINVAL",
        `${field} of type 0x${hex(type, 4)} has length ${length}, not ${wanted}`,
      );
    }
    return { type, data: cursor.take(length, field) };
  });
  const packageData = cursor.take(head.dataLength, `${name}'s package data`);
  if (cursor.offset - start !== head.length) {
    throw new IcefsError(
      "EFAULT",
      `${name}'s length is ${head.length}, but it takes ${cursor.offset - start} bytes`,
    );
  }
  return { version, descriptors, applicable, packageData };
}

/** `imageOf` decides what happens to each image's extent, at the point where Linux checks it. */
function parseHeader(
  bytes: Uint8Array,
  imageOf: (offset: number, size: number, field: string) => Uint8Array,
): PldmPackage {
  if (bytes.length === 0) throw new IcefsError("EINVAL", "the package is empty");
  const cursor = new Cursor(bytes, { code: "EFAULT" });
  const header = cursor.read(HEADER, "the package header");
  const uuid = hexBytes(bytes.subarray(0, UUID_BYTES.length));
  if (uuid !== UUID) {
    const what = uuid in LATER_UUIDS
      ? `that of PLDM ${LATER_UUIDS[uuid]}, and Linux 6.12 accepts only 1.0`
      : "not that of a PLDM package";
    throw new IcefsError("EINVAL", `the header UUID ${uuid} is ${what}`);
  }
  if (header.revision !== 1) {
    throw new IcefsError("EOPNOTSUPP", `the header revision is ${header.revision}, not 1`);
  }
  new Cursor(bytes, { code: "EFAULT" }).take(header.size, "the header size");
  if (header.bitmapBits % 8 !== 0) {
    throw new IcefsError(
      "EINVAL",
      `the component bitmap length ${header.bitmapBits} is not a multiple of 8`,
    );
  }
  const version = cursor.take(header.versionLength, "the package version");
  const records = Array.from(
    { length: cursor.uint(1, "the record count") },
    (_, i) => parseRecord(cursor, `record ${i}`, header.bitmapBits / 8),
  );
  const components = Array.from({ length: cursor.uint(2, "the component count") }, (_, i) => {
    const { offset, size, versionLength, ...fields } = cursor.read(COMPONENT, `component ${i}`);
    const version = cursor.take(versionLength, `component ${i}'s version`);
    return { ...fields, version, image: imageOf(offset, size, `component ${i}'s image`) };
  });
  const stored = cursor.uint(CHECKSUM_BYTES, "the header checksum");
  if (cursor.offset !== header.size) {
    throw new IcefsError(
      "EFAULT",
      `the header size is ${header.size}, but the header takes ${cursor.offset} bytes`,
    );
  }
  const computed = crc32(bytes, 0, header.size - CHECKSUM_BYTES);
  if (stored !== computed) {
    throw new IcefsError(
      "EBADMSG",
      `the header checksum is 0x${hex(stored, 8)}, not 0x${hex(computed, 8)}`,
    );
  }
  return { version, records, components };
}

export function parsePldm(bytes: Uint8Array): PldmPackage {
  return parseHeader(
    bytes,
    (offset, size, field) => new Cursor(bytes, { offset, code: "EFAULT" }).take(size, field),
  );
}

/**
 * How many bytes the package that starts with `head` has at least. Once that is no more than
 * `head.length`, the package is whole, or too damaged for more bytes to mend it.
 */
export function neededLength(head: Uint8Array): number {
  if (head.length < HEADER.size) {
    return startsWith(UUID_BYTES, head.subarray(0, UUID_BYTES.length)) ? HEADER.size : head.length;
  }
  if (!startsWith(head, UUID_BYTES)) return head.length;
  let end = HEADER.get(head, "size");
  if (head.length < end) return end;
  try {
    parseHeader(head, (offset, size) => {
      end = Math.max(end, offset + size);
      return head;
    });
  } catch (error) {
    if (error instanceof IcefsError) return head.length;
    throw error;
  }
  if (end > MAX_FILE_BYTES) {
    throw new IcefsError("EFBIG", `the package has ${end} bytes, and the limit is 64 MiB`);
  }
  return end;
}

/** The PCI ids that a record asks for. One that is absent or zero matches any. */
export function pciIdsOfRecord(record: PldmRecord): PciIds {
  const id = (name: keyof PciIds): number => {
    const data = record.descriptors.findLast(({ type }) => type === PCI_DESCRIPTORS[name])?.data;
    return data ? getUint(data, 0, data.length) : 0;
  };
  return {
    vendor: id("vendor"),
    device: id("device"),
    subsystemVendor: id("subsystemVendor"),
    subsystemDevice: id("subsystemDevice"),
  };
}

export function pciDescriptors(ids: PciIds): PldmRecord["descriptors"] {
  return Object.entries(PCI_DESCRIPTORS)
    .map(([name, type]) => ({ type, data: uintBytes(2, ids[name as keyof PciIds]) }));
}

function encodeRecord(record: PldmRecord, bitmapBytes: number): Uint8Array {
  const bitmap = new Uint8Array(bitmapBytes);
  for (const index of record.applicable) bitmap[index >> 3] |= 1 << (index & 7);
  const body = concat([
    bitmap,
    record.version,
    ...record.descriptors.flatMap((
      { type, data },
    ) => [DESCRIPTOR.encode({ type, length: data.length }), data]),
    record.packageData,
  ]);
  const head = RECORD.encode({
    length: RECORD.size + body.length,
    descriptors: record.descriptors.length,
    versionType: ASCII,
    versionLength: record.version.length,
    dataLength: record.packageData.length,
  });
  return concat([head, body]);
}

export function encodePldm({ version, records, components }: PldmPackage): Uint8Array {
  const bitmapBytes = Math.max(1, Math.ceil(components.length / 8));
  const front = concat([
    new Uint8Array(HEADER.size),
    version,
    uintBytes(1, records.length),
    ...records.map((record) => encodeRecord(record, bitmapBytes)),
    uintBytes(2, components.length),
  ]);
  const size = components.reduce(
    (sum, { version }) => sum + COMPONENT.size + version.length,
    front.length + CHECKSUM_BYTES,
  );
  front.set(UUID_BYTES);
  HEADER.write(front, {
    revision: 1,
    size,
    bitmapBits: bitmapBytes * 8,
    versionType: ASCII,
    versionLength: version.length,
  });
  let offset = size;
  const table = components.flatMap(({ image, version, ...fields }) => {
    const entry = COMPONENT.encode({
      ...fields,
      offset,
      size: image.length,
      versionLength: version.length,
    });
    offset += image.length;
    return [entry, version];
  });
  const header = concat([front, ...table]);
  return concat([
    header,
    uintBytes(CHECKSUM_BYTES, crc32(header)),
    ...components.map(({ image }) => image),
  ]);
}
