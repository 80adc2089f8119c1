/** The guest kernel's console: its latest lines, and those that explain its end. */

import { History } from "../../base/history.ts";
import { workingFolderNotice } from "../../machine/firmware-files.ts";

/** As in kernel/glue/firmware.c. */
const FALLBACK = "icefs: in the working folder: ";
const KEPT_LINES = 4000;
const MAX_LINE_CHARS = 1000;
const SHOWN_LINES = 50;
/** How far from the end a report may start. */
const REPORT_LINES = 300;
/** For an end that the kernel has not explained. */
const SHOWN_LAST_LINES = 15;
const TROUBLE = /Kernel panic|BUG:|Oops|INFO: task .* blocked|Out of memory|^init: /;
/** A report starts a little before the line that names it. */
const LEAD_LINES = 4;
/** Registers, raw stack and blank lines, which bury the rest. */
const NOISE = /^(\[[ \d.]+\])?\s*($|R[A-Z\d]{2}: (?!0033:)|( ?[\da-f]{8,16}){2,}$|Stack:$)/;

/** The first line of what explains a guest's end. */
export function withoutLastWords(explanation: string): string {
  return explanation.replace(/(; its last words:)?\n.*/s, "");
}

export class Console {
  readonly #lines = new History<string>(KEPT_LINES);
  readonly #decoder = new TextDecoder();
  readonly #notice: (text: string) => void;
  readonly #onMessage?: (line: string) => void;
  #partial = "";

  constructor(notice: (text: string) => void, onMessage?: (line: string) => void) {
    this.#onMessage = onMessage;
    this.#notice = notice;
  }

  take(bytes: Uint8Array): void {
    const lines = (this.#partial + this.#decoder.decode(bytes, { stream: true })).split("\n");
    this.#partial = lines.pop()!.slice(0, MAX_LINE_CHARS);
    for (const line of lines.map((line) => line.slice(0, MAX_LINE_CHARS).trimEnd())) {
      if (line.startsWith(FALLBACK)) this.#notice(workingFolderNotice(line.slice(FALLBACK.length)));
      else {
        this.#lines.push(line);
        if (!NOISE.test(line)) this.#onMessage?.(line);
      }
    }
  }

  get lines(): string[] {
    return [...this.#lines.toArray(), this.#partial].filter((line) => line !== "");
  }

  get hasPanicked(): boolean {
    return this.lines.some((line) => line.includes("Kernel panic"));
  }

  /** UML tries it out before the kernel starts. */
  get lacksPtrace(): boolean {
    const { lines } = this;
    return !lines.some((line) => line.startsWith("[")) &&
      lines.some((line) => line.startsWith("check_ptrace"));
  }

  /** With control characters made harmless, since the guest's programs can write here too. */
  lastWords(): string[] {
    const lines = this.lines.filter((line) => !NOISE.test(line));
    const recent = lines.slice(-REPORT_LINES);
    const first = recent.findIndex((line) => TROUBLE.test(line));
    const shown = first < 0
      ? lines.slice(-SHOWN_LAST_LINES)
      : recent.slice(Math.max(0, first - LEAD_LINES)).filter((line, i) =>
        i < SHOWN_LINES || TROUBLE.test(line)
      );
    return shown.map((line) => line.replace(/\p{Cc}/gu, " "));
  }
}
