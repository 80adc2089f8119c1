import type { Scheduler } from "../base/scheduler.ts";

/** A resource that one function holds until it lets go or its time runs out. */
export class Lock {
  readonly #time: Scheduler;
  readonly #onFreed?: () => void;
  #holder?: { pf: number; write: boolean; untilUs: number };

  constructor(time: Scheduler, onFreed?: () => void) {
    this.#time = time;
    this.#onFreed = onFreed;
  }

  /** How much longer it is held; 0 if it is free. */
  remainingMs(): number {
    if (!this.#holder) return 0;
    const remainingUs = this.#holder.untilUs - this.#time.nowUs();
    if (remainingUs > 0) return Math.ceil(remainingUs / 1000);
    this.release(this.#holder.pf);
    return 0;
  }

  isHeldBy(pf: number, { write = false } = {}): boolean {
    const holder = this.#holder;
    return holder?.pf === pf && (holder.write || !write) && this.remainingMs() > 0;
  }

  /** The lock must be free. */
  grant(pf: number, { write, holdMs }: { write: boolean; holdMs: number }): void {
    this.#holder = { pf, write, untilUs: this.#time.nowUs() + holdMs * 1000 };
  }

  release(pf: number): void {
    if (this.#holder?.pf !== pf) return;
    this.#holder = undefined;
    this.#onFreed?.();
  }
}
