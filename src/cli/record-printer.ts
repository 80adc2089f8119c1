/**
 * Prints log records straight into bytes, several at a time: making a string of each would take
 * most of the time. A write may spill past its end, where the next one covers it.
 */

import { escapeBytes, roundUp, utf8 } from "../base/bytes.ts";
import { counted } from "../base/counting.ts";
import { LOG_LEVELS, LOG_MODULES, type RecordView } from "../formats/log-record.ts";

const BUFFER_BYTES = 256 * 1024;
/** More than the longest line, in which every byte of the text is escaped. */
const LINE_ROOM = 2048;
const COLOURS = ["0", "31", "33", "0", "2"];

/** A text in doubles, the widest that V8 moves at once. No UTF-8 is a NaN, which it might alter. */
interface Piece {
  readonly words: readonly number[];
  readonly length: number;
}

function pieceOf(text: string): Piece {
  const bytes = utf8(text);
  const words = new Float64Array(roundUp(bytes.length, 8) / 8);
  new Uint8Array(words.buffer).set(bytes);
  return { words: Array.from(words), length: bytes.length };
}

const [SEQ_KEY, TIME_KEY, TIME_START] = ['{"seq":', ',"time_us":', "[    "].map(pieceOf);
const [DOT] = utf8(".");
/** The three digits of each number below 1,000, as a word. */
const DIGITS = Int32Array.from(
  { length: 1000 },
  (_, n) => 0x303030 | n / 100 | n / 10 % 10 << 8 | n % 10 << 16,
);

/** Each of these returns the offset after what it has written. */
function put(out: DataView, at: number, { words, length }: Piece): number {
  out.setFloat64(at, words[0], true);
  for (let i = 1; i < words.length; i++) out.setFloat64(at + 8 * i, words[i], true);
  return at + length;
}

/** The last `count` of a number's three digits. */
function putDigits(out: DataView, at: number, value: number, count: number): number {
  out.setInt32(at, DIGITS[value] >> 8 * (3 - count), true);
  return at + count;
}

function putSixDigits(out: DataView, at: number, value: number): number {
  return putDigits(out, putDigits(out, at, value / 1000 | 0, 3), value % 1000, 3);
}

/** For a number below 1,000. */
function putShort(out: DataView, at: number, value: number): number {
  return putDigits(out, at, value, value < 10 ? 1 : value < 100 ? 2 : 3);
}

function putNumber(out: DataView, at: number, value: number): number {
  if (value < 1000) return putShort(out, at, value);
  // `| 0` lets V8 divide as with whole numbers, which is several times as fast.
  const whole = value | 0;
  if (value < 1e6) return putDigits(out, putShort(out, at, whole / 1000 | 0), whole % 1000, 3);
  const millions = Math.floor(value / 1e6);
  return putSixDigits(out, putNumber(out, at, millions), value - millions * 1e6 | 0);
}

/** 0 if all four bytes are printable ASCII, and none is `"` or `\`. */
function oddBytes(word: number): number {
  const outside = word | word - 0x20202020 | word + 0x01010101;
  const special = (word ^ 0x22222222) - 0x01010101 | (word ^ 0x5c5c5c5c) - 0x01010101;
  return (outside | special) & 0x80808080;
}

export class RecordPrinter {
  readonly #json: boolean;
  readonly #write: (bytes: Uint8Array) => void;
  readonly #out = new DataView(new ArrayBuffer(BUFFER_BYTES));
  /** What stands between the time and the text, by module and level. */
  readonly #labels: Piece[];
  readonly #ending: Piece;
  /** What stands for each byte of a text. */
  readonly #shown: Piece[];
  #used = 0;

  constructor(
    { json, colour, write }: { json: boolean; colour: boolean; write: (bytes: Uint8Array) => void },
  ) {
    this.#json = json;
    this.#write = write;
    this.#labels = LOG_MODULES.flatMap((module) =>
      LOG_LEVELS.map((level, i) =>
        pieceOf(
          json
            ? `,"module":"${module}","level":"${level}","text":"`
            : `] ${colour ? `\x1b[${COLOURS[i]}m` : ""}${module.padEnd(13)} ${level.padEnd(7)} `,
        )
      )
    );
    this.#ending = pieceOf(json ? '"}\n' : colour ? "\x1b[0m\n" : "\n");
    this.#shown = Array.from({ length: 256 }, (_, byte) => {
      const character = String.fromCharCode(byte);
      return pieceOf(json ? JSON.stringify(character).slice(1, -1) : escapeBytes(character));
    });
  }

  record(record: RecordView): void {
    if (this.#used > BUFFER_BYTES - LINE_ROOM) this.flush();
    const out = this.#out;
    const { seq, timeUs, module, level } = record;
    const seconds = Math.floor(timeUs / 1e6);
    const micros = timeUs - seconds * 1e6 | 0;
    let at = this.#used;
    if (this.#json) {
      at = put(out, putNumber(out, put(out, at, SEQ_KEY), seq), TIME_KEY);
      at = seconds > 0
        ? putSixDigits(out, putNumber(out, at, seconds), micros)
        : putNumber(out, at, micros);
    } else {
      put(out, at++, TIME_START);
      at += seconds < 10 ? 4 : seconds < 100 ? 3 : seconds < 1000 ? 2 : seconds < 10_000 ? 1 : 0;
      at = putNumber(out, at, seconds);
      out.setUint8(at, DOT);
      at = putSixDigits(out, at + 1, micros);
    }
    at = put(out, at, this.#labels[module * LOG_LEVELS.length + level]);
    this.#used = put(out, this.#putText(at, record), this.#ending);
  }

  lost(count: number): void {
    if (this.#used > BUFFER_BYTES - LINE_ROOM) this.flush();
    const line = this.#json ? `{"lost":${count}}\n` : `-- ${counted(count, "message")} lost --\n`;
    this.#used = put(this.#out, this.#used, pieceOf(line));
  }

  flush(): void {
    const used = this.#used;
    this.#used = 0;
    if (used > 0) this.#write(new Uint8Array(this.#out.buffer, 0, used));
  }

  #putText(at: number, { view, textStart, textEnd }: RecordView): number {
    const out = this.#out;
    // The last word overlaps the one before it, so that no single bytes are left.
    const last = textEnd - 4;
    if (last >= textStart) {
      const shift = at - textStart;
      let word = view.getInt32(last, true);
      let odd = oddBytes(word);
      out.setInt32(shift + last, word, true);
      for (let i = textStart; i < last; i += 4) {
        out.setInt32(shift + i, word = view.getInt32(i, true), true);
        odd |= oddBytes(word);
      }
      if (odd === 0) return shift + textEnd;
    }
    for (let i = textStart; i < textEnd; i++) at = put(out, at, this.#shown[view.getUint8(i)]);
    return at;
  }
}
