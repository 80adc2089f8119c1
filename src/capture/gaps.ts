/** The places where a saved log may lack something. */

/** FILE.json has room set aside for this many; the counts go on. */
const MAX_GAPS = 100;

const WARNINGS = {
  reset:
    "the card was reset, which stops its log; what happened until it was enabled again is missing",
  reload: "the driver was reloaded; its last batch and what it logged meanwhile are lost",
  full_ring:
    "the ring was full or nearly so, and events may have been lost; lower the levels, or the machine's load",
} as const;

interface Gap {
  readonly cause: keyof typeof WARNINGS;
  /** How many bytes of the log come before it. */
  offset: number;
  /** When the log was last known to be flowing, and when it was again, if ever. */
  readonly from: string;
  until: string | null;
}

export class Gaps {
  readonly list: Gap[] = [];
  readonly #warn: (text: string) => void;
  #open: Gap[] = [];
  #offset = 0;
  #flowingAtMs = Date.now();
  #toldOfFullRing = false;

  constructor(warn: (text: string) => void) {
    this.#warn = warn;
  }

  /** Whether the log is known to have stopped. */
  get isOpen(): boolean {
    return this.#open.length > 0;
  }

  /** Returns false if this cause has stopped the log already. */
  open(cause: "reset" | "reload"): boolean {
    if (this.#open.some((gap) => gap.cause === cause)) return false;
    this.#open.push(this.#add(cause));
    return true;
  }

  /** Firmware has agreed to log. */
  close(): void {
    if (!this.isOpen) return;
    this.#flowingAtMs = Date.now();
    for (const gap of this.#open.splice(0)) {
      gap.until = new Date().toISOString();
      this.#warn(WARNINGS[gap.cause]);
    }
  }

  /** The ring drops its oldest events, so this is to be called before `saved`. */
  fullRing(): void {
    this.#add("full_ring").until = new Date().toISOString();
    if (!this.#toldOfFullRing) this.#warn(WARNINGS.full_ring);
    this.#toldOfFullRing = true;
  }

  /** The log has grown to this size. What the ring held when the log stopped is before the gap. */
  saved(bytes: number): void {
    this.#offset = bytes;
    for (const gap of this.#open) gap.offset = bytes;
    if (!this.isOpen) this.#flowingAtMs = Date.now();
  }

  /** Tells of those that the log ends in. */
  end(): void {
    for (const { cause } of this.#open) {
      this.#warn(
        cause === "reset"
          ? "the card was reset, and the log ends there"
          : "the driver has gone, and its last batch and its settings with it",
      );
    }
  }

  #add(cause: Gap["cause"]): Gap {
    const from = new Date(this.#flowingAtMs).toISOString();
    const gap = { cause, offset: this.#offset, from, until: null };
    if (this.list.length < MAX_GAPS) this.list.push(gap);
    return gap;
  }
}
