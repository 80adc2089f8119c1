/** Gathers the texts that `--like` names: files, folders and archives. Nothing is written to disk. */

import { latin1, MAX_FILE_BYTES, MIB } from "../base/bytes.ts";
import { IcefsError, quote, reasonOf, withContext } from "../base/errors.ts";
import { isTar, isZip, type Member, tarMembers, zipMembers } from "../formats/archive.ts";
import { MAX_REPORT_BYTES, openInput, readWhole } from "../os/files.ts";
import { encodingOf } from "../paste/pasted-text.ts";
import { isNetlinkReply, parseReport, type Report, type Source } from "../paste/report.ts";
import { decompress, isCompressed } from "./decompress.ts";
import type { Notice } from "./options.ts";

const MAX_ARCHIVE_BYTES = 512 * MIB;
const MAX_TEXT_BYTES = 64 * MIB;
const MAX_ENTRIES = 500_000;
const SNIFFED_BYTES = 4096;
const BZIP2 = /^BZh\d1AY&SY/;

/** What a sosreport has about this boot's cards. The rest is of other boots or says nothing. */
const SOS_FILES =
  /(^|\/)sos_commands\/(\w+\/(ethtool_(-[iP]_)?[a-z][\w.-]*|devlink_(dev_info|dev_param_show|port_show)|ip_(-[sd]_)*(link|address)|lspci_-nnvv|lshw|dmesg|journalctl_--no-pager(_--catalog)?_--boot))$/;

interface Entry {
  readonly name: string;
  readonly size: number;
  readonly read: () => Uint8Array;
}

function tooLarge(message: string): IcefsError {
  return new IcefsError("EFBIG", message);
}

function* folderEntries(root: string, folder = ""): Generator<Entry> {
  const fs = process.getBuiltinModule("node:fs");
  for (const entry of fs.readdirSync(`${root}/${folder}`, { withFileTypes: true })) {
    const name = folder + entry.name;
    const path = `${root}/${name}`;
    // A sosreport's copies of these are large, and some of their folders cannot be entered.
    const isBulk = /^(proc|sys|var|etc|usr|run)$/.test(entry.name) &&
      fs.existsSync(`${root}/${folder}sos_commands`);
    if (entry.isDirectory() && !isBulk) yield* folderEntries(root, `${name}/`);
    // Links are not followed, since those of an unpacked archive may lead anywhere.
    const size = entry.isFile() ? fs.statSync(path).size : 0;
    yield { name, size, read: () => readWhole(path, MAX_REPORT_BYTES) };
  }
}

function* archiveEntries(members: Iterable<Member>): Generator<Entry> {
  const inflate = ({ data, size }: Member): Uint8Array =>
    process.getBuiltinModule("node:zlib").inflateRawSync(data, { maxOutputLength: size });
  for (const member of members) {
    const read = (): Uint8Array => {
      try {
        return member.isDeflated ? inflate(member) : member.data;
      } catch (error) {
        throw new IcefsError("EINVAL", `its compression is damaged: ${reasonOf(error)}`);
      }
    };
    yield { name: member.name.replace(/^\.\//, ""), size: member.size, read };
  }
}

/** A terminal may leave a NUL here and there. Random bytes have one in 256. */
function isText(bytes: Uint8Array): boolean {
  const head = bytes.subarray(0, SNIFFED_BYTES);
  const nuls = head.reduce((count, byte) => count + Number(byte === 0), 0);
  return encodingOf(bytes) !== "utf-8" || nuls <= Math.ceil(head.length / 512);
}

function isArchive(bytes: Uint8Array): boolean {
  return isTar(bytes) || isZip(bytes);
}

/** Whether a file is one for `--like`. A flash dump has too many blank bytes to be taken for text. */
export function isReport(bytes: Uint8Array): boolean {
  return isArchive(bytes) || isNetlinkReply(bytes) || (isText(bytes) && bytes.at(-1) !== 0xff);
}

function textsAmong(entries: Iterable<Entry>, notice: Notice): Source[] {
  const all: Entry[] = [];
  for (const entry of entries) {
    if (all.push(entry) > MAX_ENTRIES) throw tooLarge(`it has more than ${MAX_ENTRIES} entries`);
  }
  const isSos = all.some(({ name }) => /(^|\/)sos_commands\//.test(name));
  const wanted = all.filter(({ name, size }) =>
    size > 0 && (isSos ? SOS_FILES.test(name) : !/(^|\/)(\.|__MACOSX)/.test(name))
  ).sort((a, b) => a.name < b.name ? -1 : 1);
  let [readBytes, textBytes] = [0, 0];
  return wanted.flatMap(({ name, size, read }) => {
    let bytes: Uint8Array;
    try {
      if (size > MAX_REPORT_BYTES) throw tooLarge("it is larger than the limit of 16 MiB");
      bytes = decompress(read(), MAX_REPORT_BYTES);
      if (isArchive(bytes)) throw tooLarge("it is an archive within another; give it by itself");
    } catch (error) {
      notice(`not used: ${quote(name)}: ${reasonOf(error)}`);
      bytes = new Uint8Array(1);
      readBytes += MAX_REPORT_BYTES / 2;
    }
    if ((readBytes += bytes.length) > MAX_ARCHIVE_BYTES) {
      throw tooLarge("its files come to more than the limit of 512 MiB");
    }
    if (bytes.length === 1 || !isText(bytes)) return [];
    if ((textBytes += bytes.length) > MAX_TEXT_BYTES) {
      throw tooLarge("it has more text than the limit of 64 MiB");
    }
    // A copy lets go of the archive.
    return [{ name, bytes: new Uint8Array(bytes) }];
  });
}

export function isFolder(path: string): boolean {
  const { statSync } = process.getBuiltinModule("node:fs");
  return path !== "-" && statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
}

/** Only a packed file may be large, and that shows in its first bytes. A stream cannot be asked. */
function limitOf(path: string, ofPlainFile: number): number {
  const fs = process.getBuiltinModule("node:fs");
  if (path === "-" || !fs.statSync(path, { throwIfNoEntry: false })?.isFile()) {
    return MAX_FILE_BYTES;
  }
  const head = new Uint8Array(512);
  const input = openInput(path);
  try {
    input.readSync(head);
  } finally {
    input.close();
  }
  return isArchive(head) || isCompressed(head) ? MAX_ARCHIVE_BYTES : ofPlainFile;
}

/** A file's content with any compression undone. */
export function readUnpacked(path: string, limit: number): Uint8Array {
  const bytes = readWhole(path, limitOf(path, limit));
  if (BZIP2.test(latin1(bytes.subarray(0, 10)))) {
    throw new IcefsError("EINVAL", "it is packed with bzip2; unpack it, and give the folder");
  }
  const unpacked = decompress(bytes, MAX_ARCHIVE_BYTES);
  if (unpacked === bytes || unpacked.length <= limit || isArchive(unpacked)) return unpacked;
  throw tooLarge(`it unpacks to more than the limit of ${limit / MIB} MiB`);
}

/** A single text gets no name. */
export function sourcesIn(content: Uint8Array | { folder: string }, notice: Notice): Source[] {
  if ("folder" in content) return textsAmong(folderEntries(content.folder), notice);
  if (isArchive(content)) {
    return textsAmong(archiveEntries((isTar(content) ? tarMembers : zipMembers)(content)), notice);
  }
  if (content.length > MAX_REPORT_BYTES) throw tooLarge("it is larger than the limit of 16 MiB");
  return [{ name: "", bytes: content }];
}

export function readReport(paths: readonly string[], notice: Notice): Report {
  const context = (some: readonly string[]): string =>
    `cannot use ${some.map(quote).join(" and ")} as a report`;
  const sources = [...new Set(paths)].flatMap((path) =>
    withContext(
      context([path]),
      () =>
        sourcesIn(isFolder(path) ? { folder: path } : readUnpacked(path, MAX_REPORT_BYTES), notice),
    ).map(({ name, bytes }) => ({
      name: paths.length === 1 ? name : [path, name].filter(Boolean).join("/"),
      bytes,
    }))
  );
  return withContext(context(paths), () => parseReport(sources));
}
