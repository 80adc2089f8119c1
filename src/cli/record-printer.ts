/** Prints log records straight into bytes: making a string of each would take most of the time. */

import { escapeBytes, utf8 } from "../base/bytes.ts";
import { LOG_LEVELS, LOG_MODULES, type RecordView } from "../formats/log-record.ts";

const BUFFER_BYTES = 256 * 1024;
/** More than the longest line, in which every byte of the text is escaped. */
const LINE_ROOM = 2048;
const COLOURS = ["0", "31", "33", "0", "2"];
const [BLANK, ZERO, DOT, BRACKET] = utf8(" 0.[");
const SEQ_KEY = utf8('{"seq":');
const TIME_KEY = utf8(',"time_us":');

export class RecordPrinter {
  readonly #json: boolean;
  readonly #write: (bytes: Uint8Array) => void;
  readonly #out = new Uint8Array(BUFFER_BYTES);
  readonly #view = new DataView(this.#out.buffer);
  /** What stands between the time and the text, by module and level, as 32-bit words and a length. */
  readonly #labels: { words: Int32Array; length: number }[];
  readonly #ending: Uint8Array;
  /** By byte: what stands for it, or null where it stands for itself. */
  readonly #escapes: (Uint8Array | null)[];
  readonly #isEscaped: Uint8Array;
  #used = 0;

  constructor(
    { json, colour, write }: { json: boolean; colour: boolean; write: (bytes: Uint8Array) => void },
  ) {
    this.#json = json;
    this.#write = write;
    this.#labels = LOG_MODULES.flatMap((module) =>
      LOG_LEVELS.map((level, i) => {
        const label = json
          ? `,"module":"${module}","level":"${level}","text":"`
          : `] ${colour ? `\x1b[${COLOURS[i]}m` : ""}${module.padEnd(13)} ${level.padEnd(7)} `;
        return {
          words: new Int32Array(utf8(label.padEnd(label.length + 3 & ~3)).buffer),
          length: label.length,
        };
      })
    );
    this.#ending = utf8(json ? '"}\n' : colour ? "\x1b[0m\n" : "\n");
    this.#escapes = Array.from({ length: 256 }, (_, byte) => {
      const character = String.fromCharCode(byte);
      const shown = json ? JSON.stringify(character).slice(1, -1) : escapeBytes(character);
      return byte < 0x80 && shown === character ? null : utf8(shown);
    });
    this.#isEscaped = Uint8Array.from(this.#escapes, (escape) => escape ? 1 : 0);
  }

  record({ seq, timeUs, module, level, bytes, textStart, textEnd }: RecordView): void {
    if (this.#used > BUFFER_BYTES - LINE_ROOM) this.flush();
    const out = this.#out;
    const seconds = Math.floor(timeUs / 1e6);
    const micros = timeUs - seconds * 1e6;
    let at = this.#used;
    if (this.#json) {
      at = this.#copy(this.#number(this.#copy(at, SEQ_KEY), seq, 1, BLANK), TIME_KEY);
      at = seconds > 0
        ? this.#number(this.#number(at, seconds, 1, BLANK), micros, 6, ZERO)
        : this.#number(at, micros, 1, BLANK);
    } else {
      out[at++] = BRACKET;
      at = this.#number(at, seconds, 5, BLANK);
      out[at++] = DOT;
      at = this.#number(at, micros, 6, ZERO);
    }
    const { words, length } = this.#labels[module * LOG_LEVELS.length + level];
    for (let i = 0; i < words.length; i++) this.#view.setInt32(at + 4 * i, words[i], true);
    at += length;
    const isEscaped = this.#isEscaped;
    for (let i = textStart; i < textEnd; i++) {
      const byte = bytes[i];
      if (isEscaped[byte] === 0) out[at++] = byte;
      else at = this.#copy(at, this.#escapes[byte]!);
    }
    this.#used = this.#copy(at, this.#ending);
  }

  lost(count: number): void {
    if (this.#used > BUFFER_BYTES - LINE_ROOM) this.flush();
    const line = this.#json
      ? `{"lost":${count}}\n`
      : `-- ${count} ${count === 1 ? "message" : "messages"} lost --\n`;
    this.#used = this.#copy(this.#used, utf8(line));
  }

  flush(): void {
    const used = this.#used;
    this.#used = 0;
    if (used > 0) this.#write(this.#out.subarray(0, used));
  }

  #copy(at: number, bytes: Uint8Array): number {
    for (let i = 0; i < bytes.length; i++) this.#out[at++] = bytes[i];
    return at;
  }

  /** Writes at least `width` characters, and returns the offset after them. */
  #number(at: number, value: number, width: number, padding: number): number {
    let digits = 1;
    for (let limit = 10; value >= limit; limit *= 10) digits++;
    const end = at + Math.max(digits, width);
    const out = this.#out;
    let i = end;
    for (; value > 0x7fffffff; value = Math.floor(value / 10)) out[--i] = ZERO + value % 10;
    // Whole-number arithmetic from here on, which is several times as fast.
    for (let rest = value | 0; i > end - digits; rest = rest / 10 | 0) out[--i] = ZERO + rest % 10;
    while (i > at) out[--i] = padding;
    return end;
  }
}
