import { printError, warn } from "../../../os/output.ts";

const REDRAW_MS = 250;
/** In a log there is a line at each such share of the work. */
const LOG_STEP = 0.1;
/** Before this share is done, its pace says too little. */
const PACE_KNOWN = 0.05;
const ERASE_LINE = "\r\x1b[K";

function duration(ms: number): string {
  const seconds = Math.ceil(ms / 5000) * 5;
  return seconds < 90 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
}

/** How far some work is and how long it will take: one line on a terminal, a few in a log. */
export class Progress {
  readonly #total: number;
  readonly #startMs = performance.now();
  readonly #onTerminal = Deno.stderr.isTerminal();
  #done = 0;
  #shownAtMs = 0;
  #shownShare = 0;

  /** `total` may be a guess, or 0 if there is none. */
  constructor(title: string, { total, expectedMs }: { total: number; expectedMs?: number }) {
    this.#total = total;
    warn(expectedMs ? `${title}, which takes about ${duration(expectedMs)}` : title);
  }

  /** Returns the amount done. */
  advance(amount: number): number {
    this.#done += amount;
    if (this.#total > 0) this.#show(Math.min(0.99, this.#done / this.#total));
    return this.#done;
  }

  [Symbol.dispose](): void {
    if (this.#onTerminal) printError(ERASE_LINE);
  }

  #show(share: number): void {
    const spentMs = performance.now() - this.#startMs;
    if (spentMs - this.#shownAtMs < REDRAW_MS) return;
    if (!this.#onTerminal && share - this.#shownShare < LOG_STEP) return;
    [this.#shownAtMs, this.#shownShare] = [spentMs, share];
    const left = share < PACE_KNOWN ? "" : `, about ${duration(spentMs / share - spentMs)} left`;
    const text = `${Math.floor(100 * share)}%${left}`;
    if (!this.#onTerminal) return warn(text);
    printError(`${ERASE_LINE}[${"#".repeat(Math.round(30 * share)).padEnd(30)}] ${text} `);
  }
}
