/** Time in microseconds. Nothing here waits: whoever owns the clock runs its timers. */

export interface Timer {
  readonly dueUs: number;
  readonly fire: () => void;
}

/** Timers in the order in which they are due; those due together fire in the order given. */
export class TimerQueue {
  readonly #timers: Timer[] = [];

  get nextDueUs(): number {
    return this.#timers.length > 0 ? this.#timers[0].dueUs : Infinity;
  }

  add(dueUs: number, fire: () => void): Timer {
    const timer = { dueUs, fire };
    let at = this.#timers.length;
    while (at > 0 && this.#timers[at - 1].dueUs > dueUs) at--;
    this.#timers.splice(at, 0, timer);
    return timer;
  }

  cancel(timer: Timer | undefined): void {
    const at = timer ? this.#timers.indexOf(timer) : -1;
    if (at >= 0) this.#timers.splice(at, 1);
  }

  fireNext(): void {
    this.#timers.shift()?.fire();
  }
}

/** The host's clock: it follows `source`, or without one moves only by `advance`. */
export class Clock extends TimerQueue {
  readonly #source?: () => number;
  #heldUs?: number;

  constructor(source?: () => number) {
    super();
    this.#source = source;
    if (!source) this.#heldUs = 0;
  }

  nowUs(): number {
    return this.#heldUs ?? this.#source!();
  }

  after(us: number, fire: () => void): Timer {
    return this.add(this.nowUs() + us, fire);
  }

  runDue(): void {
    const nowUs = this.nowUs();
    while (this.nextDueUs <= nowUs) this.fireNext();
  }

  /** Moves a clock that has no source, stopping at each timer on the way. */
  advance(us: number): void {
    const endUs = this.nowUs() + us;
    while (this.nextDueUs <= endUs) {
      this.#heldUs = Math.max(this.nowUs(), this.nextDueUs);
      this.fireNext();
    }
    this.#heldUs = endUs;
  }

  /** Runs work that was put off as if it had been done at `atUs`. */
  backdated(atUs: number, work: () => void): void {
    const before = this.#heldUs;
    this.#heldUs = atUs;
    try {
      work();
    } finally {
      this.#heldUs = before;
    }
  }
}
