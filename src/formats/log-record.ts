/** Firmware log records. Intel's format is not public, so this is our own: docs/formats.md. */

import { crc32, crc32InView } from "../base/crc32.ts";
import { Layout } from "../base/layout.ts";

/** By module id. */
export const LOG_MODULES = [
  "general",
  "ctrl",
  "link",
  "link_topo",
  "dnl",
  "i2c",
  "sdp",
  "mdio",
  "adminq",
  "hdma",
  "lldp",
  "dcbx",
  "dcb",
  "xlr",
  "nvm",
  "auth",
  "vpd",
  "iosf",
  "parser",
  "sw",
  "scheduler",
  "txq",
  "rsvd",
  "post",
  "watchdog",
  "task_dispatch",
  "mng",
  "synce",
  "health",
  "tsdrv",
  "pfreg",
  "mdlver",
] as const;
export const LOG_LEVELS = ["none", "error", "warning", "normal", "verbose"] as const;

export type LogModule = typeof LOG_MODULES[number];
export type LogLevel = typeof LOG_LEVELS[number];

/** The text follows, and then a CRC-32 of all before it. */
const HEADER = new Layout(20, {
  marker: [0, 4],
  version: [4, 1],
  module: [5, 1],
  level: [6, 1],
  textLength: [7, 1],
  seq: [8, 4],
  timeUs: [12, 8],
});
const MARKER = 0x454349f5; // 0xF5 "ICE": the first byte occurs in no ASCII or UTF-8 text
const RECORD_VERSION = 1;
const CHECKSUM = new Layout(4, { crc: [0, 4] });
const MAX_TEXT_BYTES = 255;

const [AT_VERSION, AT_MODULE, AT_LEVEL, AT_LENGTH, AT_SEQ, AT_TIME] =
  (["version", "module", "level", "textLength", "seq", "timeUs"] as const).map((name) =>
    HEADER.offsetOf(name)
  );

export interface LogMessage {
  readonly seq: number;
  readonly timeUs: number;
  readonly module: number;
  readonly level: number;
  /** ASCII; cut at 255 characters. */
  readonly text: string;
}

export function startsWithRecord(bytes: Uint8Array): boolean {
  return bytes.length >= HEADER.size && HEADER.get(bytes, "marker") === MARKER;
}

export function recordLength(text: string): number {
  return HEADER.size + Math.min(text.length, MAX_TEXT_BYTES) + CHECKSUM.size;
}

/** Returns the offset after the record. */
export function writeRecord(bytes: Uint8Array, at: number, message: LogMessage): number {
  const { seq, timeUs, module, level, text } = message;
  const textLength = Math.min(text.length, MAX_TEXT_BYTES);
  HEADER.write(bytes, {
    marker: MARKER,
    version: RECORD_VERSION,
    module,
    level,
    textLength,
    seq,
    timeUs,
  }, at);
  const end = at + HEADER.size + textLength;
  for (let i = 0; i < textLength; i++) bytes[at + HEADER.size + i] = text.charCodeAt(i);
  CHECKSUM.write(bytes, { crc: crc32(bytes, at, end) }, end);
  return end + CHECKSUM.size;
}

/** A record in the decoder's buffer. The same object is filled again for the next one. */
export interface RecordView {
  seq: number;
  timeUs: number;
  module: number;
  level: number;
  /** The whole buffer, in two forms. */
  bytes: Uint8Array;
  view: DataView;
  textStart: number;
  textEnd: number;
}

export interface RecordSink {
  record(record: RecordView): void;
  /** So many sequence numbers are missing before the next record. */
  lost(count: number): void;
  /** These bytes of the stream, which lie before the next record, are no records. */
  damaged(offset: number, length: number): void;
}

/** Finds the records in a stream of any length, in constant memory. */
export class LogDecoder {
  records = 0;
  /** The version of a record that is whole but too new for us, if there was one. */
  newerVersion?: number;
  readonly #sink: RecordSink;
  readonly #buffer = new Uint8Array(256 * 1024);
  readonly #view = new DataView(this.#buffer.buffer);
  readonly #record: RecordView = {
    seq: 0,
    timeUs: 0,
    module: 0,
    level: 0,
    bytes: this.#buffer,
    view: this.#view,
    textStart: 0,
    textEnd: 0,
  };
  #filled = 0;
  /** Stream offsets: of the buffer's start, and of the end of the last record. */
  #base = 0;
  #goodUntil = 0;
  #nextSeq = -1;

  constructor(sink: RecordSink) {
    this.#sink = sink;
  }

  push(chunk: Uint8Array): void {
    for (let done = 0; done < chunk.length;) {
      const part = chunk.subarray(done, done + this.#buffer.length - this.#filled);
      this.#buffer.set(part, this.#filled);
      this.#filled += part.length;
      done += part.length;
      this.#discard(this.#scan(false));
    }
  }

  end(): void {
    this.#scan(true);
    this.#discard(this.#filled);
    if (this.#base > this.#goodUntil) {
      this.#sink.damaged(this.#goodUntil, this.#base - this.#goodUntil);
    }
  }

  /** Returns where the bytes start that may yet become a record. */
  #scan(final: boolean): number {
    const bytes = this.#buffer;
    const view = this.#view;
    const filled = this.#filled;
    let at = 0;
    while (at + HEADER.size <= filled) {
      if (view.getUint32(at, true) === MARKER) {
        const textEnd = at + HEADER.size + bytes[at + AT_LENGTH];
        if (textEnd + CHECKSUM.size > filled) {
          if (!final) break;
        } else if (
          view.getInt32(textEnd, true) === crc32InView(view, at, textEnd) &&
          this.#accept(at, textEnd)
        ) {
          at = textEnd + CHECKSUM.size;
          continue;
        }
      }
      at++;
    }
    return at;
  }

  #discard(length: number): void {
    this.#buffer.copyWithin(0, length, this.#filled);
    this.#filled -= length;
    this.#base += length;
  }

  #accept(at: number, textEnd: number): boolean {
    const bytes = this.#buffer;
    if (bytes[at + AT_VERSION] !== RECORD_VERSION) {
      this.newerVersion = bytes[at + AT_VERSION];
      return false;
    }
    const record = this.#record;
    record.module = bytes[at + AT_MODULE];
    record.level = bytes[at + AT_LEVEL];
    if (record.module >= LOG_MODULES.length || record.level >= LOG_LEVELS.length) return false;
    record.seq = this.#view.getUint32(at + AT_SEQ, true);
    record.timeUs = this.#view.getUint32(at + AT_TIME, true) +
      this.#view.getUint32(at + AT_TIME + 4, true) * 2 ** 32;
    record.textStart = at + HEADER.size;
    record.textEnd = textEnd;

    const start = this.#base + at;
    if (start > this.#goodUntil) this.#sink.damaged(this.#goodUntil, start - this.#goodUntil);
    this.#goodUntil = this.#base + textEnd + CHECKSUM.size;
    // Numbers wrap at 2^32. A step backwards is another log that was appended, and no loss.
    const skipped = (record.seq - this.#nextSeq) | 0;
    if (this.#nextSeq >= 0 && skipped > 0) this.#sink.lost(skipped);
    this.#nextSeq = record.seq + 1;
    this.records++;
    this.#sink.record(record);
    return true;
  }
}
