/** The regular files in a tar or zip archive that is in memory. */

import { cString, fileName, getUint, roundUp, startsWith } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";
import { Cursor, Layout } from "../base/layout.ts";

export interface Member {
  readonly name: string;
  /** As the archive states it. */
  readonly size: number;
  readonly data: Uint8Array;
  readonly isDeflated: boolean;
}

const BLOCK_BYTES = 512;
/** Text fields, from and to. */
const TAR = {
  name: [0, 100],
  size: [124, 136],
  type: [156, 157],
  magic: [257, 263],
  prefix: [345, 500],
} as const;
const MAX_EXTENSION_BYTES = 0x10000;

function textOf(bytes: Uint8Array): string {
  return fileName(cString(bytes));
}

function tarField(header: Uint8Array, name: keyof typeof TAR): string {
  return textOf(header.subarray(...TAR[name]));
}

export function isTar(bytes: Uint8Array): boolean {
  return bytes.length >= BLOCK_BYTES && /^ustar ?$/.test(tarField(bytes, "magic"));
}

export function* tarMembers(bytes: Uint8Array): Generator<Member> {
  const cursor = new Cursor(bytes);
  let longName: string | undefined;
  while (cursor.offset < bytes.length) {
    const header = cursor.take(BLOCK_BYTES, "a tar header");
    if (header.every((byte) => byte === 0)) return;
    const size = /^ *[0-7]+ *$/.test(tarField(header, "size")) && isTar(header)
      ? parseInt(tarField(header, "size"), 8)
      : undefined;
    if (size === undefined) {
      throw new IcefsError("EINVAL", `the tar header before byte ${cursor.offset} is damaged`);
    }
    const data = cursor.take(roundUp(size, BLOCK_BYTES), "a file in the archive").subarray(0, size);
    const type = tarField(header, "type");
    // GNU's and POSIX's ways to give the next member a long name.
    if (type === "L" || type === "x") {
      const text = textOf(data.subarray(0, MAX_EXTENSION_BYTES));
      longName = type === "L" ? text : /^\d+ path=(.*)$/m.exec(text)?.[1] ?? longName;
      continue;
    }
    const prefix = tarField(header, "magic") === "ustar" ? tarField(header, "prefix") : "";
    const name = longName ?? `${prefix && `${prefix}/`}${tarField(header, "name")}`;
    if (type === "0" || type === "") yield { name, size, data, isDeflated: false };
    if (type !== "K") longName = undefined;
  }
}

const ZIP_LOCAL = new Layout(30, { nameLength: [26, 2], extraLength: [28, 2] });
const ZIP_ENTRY = new Layout(46, {
  flags: [8, 2],
  method: [10, 2],
  packedSize: [20, 4],
  size: [24, 4],
  nameLength: [28, 2],
  extraLength: [30, 2],
  commentLength: [32, 2],
  offset: [42, 4],
});
const ZIP_END = new Layout(22, { count: [10, 2], offset: [16, 4] });
const ZIP_END_MAGIC = 0x06054b50;
const ZIP_ENCRYPTED = 0x1;
const ZIP_METHOD = { STORED: 0, DEFLATED: 8 };

export function isZip(bytes: Uint8Array): boolean {
  return startsWith(bytes, [0x50, 0x4b, 0x03, 0x04]);
}

export function* zipMembers(bytes: Uint8Array): Generator<Member> {
  let end = bytes.length - ZIP_END.size;
  while (end >= 0 && getUint(bytes, end, 4) !== ZIP_END_MAGIC) end--;
  if (end < 0) throw new IcefsError("EINVAL", "the zip archive ends before its directory");
  const { count, offset } = ZIP_END.decode(bytes, end);
  const directory = new Cursor(bytes, { offset });
  for (let i = 0; i < count; i++) {
    const entry = directory.read(ZIP_ENTRY, "the zip directory");
    const name = textOf(directory.take(entry.nameLength, "a name in the zip directory"));
    directory.take(entry.extraLength + entry.commentLength, "the zip directory");
    if (entry.flags & ZIP_ENCRYPTED || !Object.values(ZIP_METHOD).includes(entry.method)) {
      throw new IcefsError("EINVAL", "it is encrypted or not packed with deflate; unpack it first");
    }
    const cursor = new Cursor(bytes, { offset: entry.offset });
    const local = cursor.read(ZIP_LOCAL, "a zip header");
    cursor.take(local.nameLength + local.extraLength, "a zip header");
    const data = cursor.take(entry.packedSize, "a file in the archive");
    yield { name, size: entry.size, data, isDeflated: entry.method === ZIP_METHOD.DEFLATED };
  }
}
