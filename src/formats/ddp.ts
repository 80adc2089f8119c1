/** DDP packages, as far as the Linux driver reads them. */

import { concat, cString, hex, setLatin1, startsWith, uintBytes } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";
import { Cursor, Layout, type Values } from "../base/layout.ts";
import { builtInTables, type Section } from "./ddp-tables.ts";
import { MODELS } from "./models.ts";
import { formatVersion, parseVersion, type Versions } from "./versions.ts";

export const DDP_BUFFER_BYTES = 4096;
export const SEGMENT = {
  METADATA: 0x1,
  E810: 0x10,
  E830: 0x17,
  RUNTIME: 0x20,
  SIGNING: 0x1001,
} as const;
export const SECTION = {
  METADATA: 0x1,
  FIVE_LAYER_TOPOLOGY: 0x10,
  SWITCH_TABLE: 12,
  LABELS: 0x80000010,
} as const;

const FORMAT = [1, 0, 0, 0];
const MAX_SEGMENTS = 256;
/** Of each count and offset outside the headers. */
const NUMBER_BYTES = 4;
const DEVICE_ENTRY_BYTES = 8;
const NVM_ENTRY_BYTES = 4;
const RUNTIME_HEADER_BYTES = 8;
const SEGMENT_HEADER = new Layout(44, {
  type: [0, 4],
  format: [4, 4],
  size: [8, 4],
  name: [12, 28],
});
const SIGNING = new Layout(64, {
  segmentType: [0, 4],
  signature: [4, 4],
  segmentIndex: [8, 4],
  firstBuffer: [12, 4],
  bufferCount: [16, 4],
});
const BUFFER_HEADER = new Layout(4, { sections: [0, 2], dataEnd: [2, 2] });
const SECTION_ENTRY = new Layout(8, { type: [0, 4], offset: [4, 2], size: [6, 2] });
const FIRST_DATA = BUFFER_HEADER.size + SECTION_ENTRY.size;
const MAX_SECTIONS = 511;
const FIRST_DRIVER_SECTION = 0x80000000;
const METADATA = new Layout(36, { version: [0, 4], name: [4, 28], trackId: [32, 4] });
const GLOBAL_METADATA = new Layout(40, { version: [0, 4], name: [8, 32] });

export interface Segment {
  readonly type: number;
  readonly offset: number;
  readonly format: Uint8Array;
  readonly name: string;
  /** With its header. */
  readonly bytes: Uint8Array;
}

export interface DdpIdentity {
  /** Major, minor, update and draft. */
  readonly version: readonly number[];
  readonly name: string;
  readonly trackId: number;
}

type Signing = Values<typeof SIGNING> & { readonly buffers: Uint8Array[] };

export function isDdp(bytes: Uint8Array): boolean {
  return startsWith(bytes, FORMAT);
}

/** Segments of every type: it is for the reader to pass over those that it does not know. */
export function parseDdp(bytes: Uint8Array): Segment[] {
  const cursor = new Cursor(bytes);
  const format = cursor.take(FORMAT.length, "the format version");
  if (!isDdp(format)) {
    throw new IcefsError("EINVAL", `the format version is ${format.join(".")}, not 1.0.0.0`);
  }
  const count = cursor.uint(NUMBER_BYTES, "the segment count");
  if (count < 1 || count > MAX_SEGMENTS) {
    throw new IcefsError("EINVAL", `the segment count is ${count}, not 1 to ${MAX_SEGMENTS}`);
  }
  return Array.from({ length: count }, (_, i) => {
    const offset = cursor.uint(NUMBER_BYTES, `segment ${i}'s offset`);
    const header = new Cursor(bytes, { offset }).take(SEGMENT_HEADER.size, `segment ${i}'s header`);
    const size = SEGMENT_HEADER.get(header, "size");
    return {
      type: SEGMENT_HEADER.get(header, "type"),
      offset,
      format: SEGMENT_HEADER.bytesOf(header, "format"),
      name: cString(SEGMENT_HEADER.bytesOf(header, "name")),
      bytes: new Cursor(bytes, { offset }).take(size, `segment ${i}'s size`),
    };
  });
}

function body(segment: Segment): Cursor {
  return new Cursor(segment.bytes, { offset: SEGMENT_HEADER.size });
}

function bufferTable(cursor: Cursor, segment: Segment): Uint8Array[] {
  const field = `the buffer table of segment type 0x${hex(segment.type)}`;
  const count = cursor.uint(NUMBER_BYTES, field);
  const all = cursor.take(count * DDP_BUFFER_BYTES, field);
  return Array.from(
    { length: count },
    (_, i) => all.subarray(i * DDP_BUFFER_BYTES, (i + 1) * DDP_BUFFER_BYTES),
  );
}

/** The buffers of a configuration segment or of the runtime segment. */
export function buffersOf(segment: Segment): Uint8Array[] {
  const cursor = body(segment);
  if (segment.type === SEGMENT.RUNTIME) {
    cursor.take(RUNTIME_HEADER_BYTES, "the runtime segment's header");
  } else {
    cursor.take(
      DEVICE_ENTRY_BYTES * cursor.uint(NUMBER_BYTES, "the device table count"),
      "the device table",
    );
    cursor.take(
      NVM_ENTRY_BYTES * cursor.uint(NUMBER_BYTES, "the NVM table count"),
      "the NVM table",
    );
  }
  return bufferTable(cursor, segment);
}

export function signingOf(segment: Segment): Signing {
  const cursor = body(segment);
  return {
    ...cursor.read(SIGNING, "the signing segment's header"),
    buffers: bufferTable(cursor, segment),
  };
}

export function isValidBuffer(buffer: Uint8Array): boolean {
  const { sections, dataEnd } = BUFFER_HEADER.decode(buffer);
  return sections >= 1 && sections <= MAX_SECTIONS && dataEnd >= FIRST_DATA &&
    dataEnd <= DDP_BUFFER_BYTES;
}

export function firstSectionType(buffer: Uint8Array): number {
  return SECTION_ENTRY.get(buffer, "type", BUFFER_HEADER.size);
}

/** Such a buffer is for the driver, and ends what is sent to the card. */
export function isMetadataBuffer(buffer: Uint8Array): boolean {
  return firstSectionType(buffer) >= FIRST_DRIVER_SECTION;
}

/** A buffer's sections; none unless each lies inside it. */
export function sectionsOf(buffer: Uint8Array): Section[] | undefined {
  if (!isValidBuffer(buffer)) return undefined;
  const entries = Array.from(
    { length: BUFFER_HEADER.get(buffer, "sections") },
    (_, i) => SECTION_ENTRY.decode(buffer, BUFFER_HEADER.size + i * SECTION_ENTRY.size),
  );
  return entries.every(({ offset, size }) => offset >= FIRST_DATA && offset + size <= buffer.length)
    ? entries.map(({ type, offset, size }) => ({
      type,
      bytes: buffer.subarray(offset, offset + size),
    }))
    : undefined;
}

/** The first section of a type. The search ends at a buffer or an entry that is not valid. */
export function findSection(buffers: readonly Uint8Array[], type: number): Uint8Array | undefined {
  for (const buffer of buffers) {
    if (!isValidBuffer(buffer)) return undefined;
    for (let i = 0; i < BUFFER_HEADER.get(buffer, "sections"); i++) {
      const entry = SECTION_ENTRY.decode(buffer, BUFFER_HEADER.size + i * SECTION_ENTRY.size);
      if (entry.type !== type) continue;
      const end = entry.offset + entry.size;
      const fits = entry.offset >= FIRST_DATA && entry.size > 0 && end <= DDP_BUFFER_BYTES;
      return fits ? buffer.subarray(entry.offset, end) : undefined;
    }
  }
}

export function decodeIdentity(bytes: Uint8Array): DdpIdentity {
  const metadata = new Cursor(bytes).take(METADATA.size, "the metadata section");
  return {
    version: [...METADATA.bytesOf(metadata, "version")],
    name: cString(METADATA.bytesOf(metadata, "name")),
    trackId: METADATA.get(metadata, "trackId"),
  };
}

export function encodeIdentity({ version, name, trackId }: DdpIdentity): Uint8Array {
  const bytes = METADATA.encode({ trackId });
  METADATA.bytesOf(bytes, "version").set(version);
  setLatin1(METADATA.bytesOf(bytes, "name"), name);
  return bytes;
}

export function identityOf(segment: Segment): DdpIdentity {
  const section = findSection(buffersOf(segment), SECTION.METADATA);
  if (section) return decodeIdentity(section);
  throw new IcefsError(
    "EINVAL",
    `segment type 0x${hex(segment.type)} has no valid metadata section`,
  );
}

export function formatIdentity({ name, version, trackId }: DdpIdentity): Partial<Versions> {
  return {
    "fw.app.name": name,
    "fw.app": formatVersion("fw.app", version),
    "fw.app.bundle_id": formatVersion("fw.app.bundle_id", [trackId]),
  };
}

function encodeBuffer(sections: readonly Section[]): Uint8Array {
  const buffer = new Uint8Array(DDP_BUFFER_BYTES);
  let offset = BUFFER_HEADER.size + sections.length * SECTION_ENTRY.size;
  sections.forEach(({ type, bytes }, i) => {
    const at = BUFFER_HEADER.size + i * SECTION_ENTRY.size;
    SECTION_ENTRY.write(buffer, { type, offset, size: bytes.length }, at);
    buffer.set(bytes, offset);
    offset += bytes.length;
  });
  BUFFER_HEADER.write(buffer, { sections: sections.length, dataEnd: offset });
  return buffer;
}

function encodeSegment(type: number, name: string, parts: Uint8Array[]): Uint8Array {
  const segment = concat([new Uint8Array(SEGMENT_HEADER.size), ...parts]);
  SEGMENT_HEADER.write(segment, { type, size: segment.length });
  SEGMENT_HEADER.bytesOf(segment, "format").set(FORMAT);
  setLatin1(SEGMENT_HEADER.bytesOf(segment, "name"), name);
  return segment;
}

/** A package for every model, laid out like Intel's, with a few small tables in place of a pipeline. */
export function buildDdp(versions: Versions): Uint8Array {
  const identity = {
    version: parseVersion("fw.app", versions["fw.app"]),
    name: versions["fw.app.name"],
    trackId: parseVersion("fw.app.bundle_id", versions["fw.app.bundle_id"])[0],
  };
  const number = (value: number): Uint8Array => uintBytes(NUMBER_BYTES, value);
  const table = (
    ...buffers: Uint8Array[]
  ): Uint8Array[] => [number(buffers.length), ...buffers];
  const empty = (type: number): Uint8Array => encodeBuffer([{ type, bytes: new Uint8Array(64) }]);
  const configTypes: number[] = [SEGMENT.E810, SEGMENT.E830];
  const signed = [MODELS.e810, MODELS.e825c, MODELS.e830];
  const metadata = GLOBAL_METADATA.encode({});
  GLOBAL_METADATA.bytesOf(metadata, "version").set(identity.version);
  setLatin1(GLOBAL_METADATA.bytesOf(metadata, "name"), identity.name);
  const signature = table(empty(SECTION.SWITCH_TABLE));
  const configuration = table(
    encodeBuffer([{ type: SECTION.METADATA, bytes: encodeIdentity(identity) }]),
    encodeBuffer(builtInTables()),
    empty(SECTION.LABELS),
  );
  const segments = [
    encodeSegment(SEGMENT.METADATA, "Global Metadata", [metadata]),
    ...signed.map((model) =>
      encodeSegment(SEGMENT.SIGNING, "Signature Segment", [
        SIGNING.encode({
          segmentType: model.ddpSegment,
          signature: model.ddpSignature,
          segmentIndex: 1 + signed.length + configTypes.indexOf(model.ddpSegment),
          bufferCount: 2,
        }),
        ...signature,
      ])
    ),
    ...configTypes.map((type) =>
      encodeSegment(type, "ICE Configuration Data", [
        // No devices and no NVM versions are listed.
        number(0),
        number(0),
        ...configuration,
      ])
    ),
    encodeSegment(SEGMENT.RUNTIME, "ICE Runtime Configuration", [
      new Uint8Array(RUNTIME_HEADER_BYTES),
      ...table(empty(SECTION.FIVE_LAYER_TOPOLOGY)),
    ]),
  ];
  let end = FORMAT.length + NUMBER_BYTES * (1 + segments.length);
  const offsets = segments.map(({ length }) => number((end += length) - length));
  return concat([Uint8Array.from(FORMAT), number(segments.length), ...offsets, ...segments]);
}
