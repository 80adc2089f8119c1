/**
 * Code that sleeps, as kernel code does, is written as generators. Unlike promises they run in an
 * order that a seed replays, and from inside a blocking loop.
 */

import { expected, IcefsError } from "./errors.ts";

/** What a task waits for: a condition that is tested at each `signal`, a time, or the first. */
export interface Wait {
  readonly signal?: Signal;
  readonly until?: () => boolean;
  readonly timeoutUs?: number;
  readonly interruptible?: boolean;
}

export type Wake = "ready" | "timeout" | "interrupt";
export type Task<T = void> = Generator<Wait, T, Wake>;

const NO_LISTENERS: readonly (() => void)[] = [];

/** Tells listeners that something may have changed. */
export class Signal {
  /** Replaced and never changed, so that a listener may add and remove others. */
  #listeners = NO_LISTENERS;

  /** Returns the function that ends the listening. */
  listen(listener: () => void): () => void {
    this.#listeners = [...this.#listeners, listener];
    return () => void (this.#listeners = this.#listeners.filter((other) => other !== listener));
  }

  notify(): void {
    for (const listener of this.#listeners) listener();
  }
}

/** A task that has been started. */
export class Job<T> {
  readonly changed: Signal = new Signal();
  interrupted = false;
  #outcome?: { value: T } | { error: unknown };

  get done(): boolean {
    return this.#outcome !== undefined;
  }

  get failed(): boolean {
    return this.#outcome !== undefined && "error" in this.#outcome;
  }

  /** The value of a job that is done; throws what it threw. */
  result(): T {
    if (!this.#outcome) throw new Error("the job has not ended");
    if ("error" in this.#outcome) throw this.#outcome.error;
    return this.#outcome.value;
  }

  settle(outcome: { value: T } | { error: unknown }): void {
    this.#outcome = outcome;
    this.changed.notify();
  }

  whenDone(listener: () => void): void {
    if (this.done) listener();
    else this.changed.listen(() => this.done && listener());
  }

  /** As a pending signal does, this ends the present interruptible wait and every later one. */
  interrupt(): void {
    if (this.done) return;
    this.interrupted = true;
    this.changed.notify();
  }
}

export function* sleep(ms: number): Task {
  yield { timeoutUs: ms * 1000 };
}

/** Returns false if the time ran out first, and throws EINTR if the wait was interrupted. */
export function* waitFor(wait: Wait & { signal: Signal; until: () => boolean }): Task<boolean> {
  if (wait.until()) return true;
  const wake = yield wait;
  if (wake === "interrupt") throw new IcefsError("EINTR", "interrupted by a signal");
  return wake === "ready";
}

/** Waits for a job that another scheduler runs, passing an interruption on to it. */
export function* join<T>(job: Job<T>): Task<T> {
  try {
    yield* waitFor({ signal: job.changed, until: () => job.done, interruptible: true });
  } finally {
    job.interrupt();
  }
  return job.result();
}

/** Returns a task's failure where the caller goes on in spite of it. */
export function* attempt<T>(task: Task<T>): Task<T | IcefsError> {
  try {
    return yield* task;
  } catch (error) {
    return expected(error);
  }
}

/** A task's value, or `fallback` if it fails. */
export function* orElse<T, F>(task: Task<T>, fallback: F): Task<T | F> {
  const result = yield* attempt(task);
  return result instanceof IcefsError ? fallback : result;
}

/** Runs a task, and lets `explain` report and replace its failure. */
export function* onFailure<T>(task: Task<T>, explain: (error: IcefsError) => IcefsError): Task<T> {
  const result = yield* attempt(task);
  if (result instanceof IcefsError) throw explain(result);
  return result;
}

export class Mutex {
  readonly #released = new Signal();
  #held = false;

  get isHeld(): boolean {
    return this.#held;
  }

  /** For a busy path, which then needs no task of `hold`'s. False if another has it. */
  tryTake(): boolean {
    return !this.#held && (this.#held = true);
  }

  *take({ interruptible = false } = {}): Task {
    while (!this.tryTake()) {
      yield* waitFor({ signal: this.#released, until: () => !this.#held, interruptible });
    }
  }

  release(): void {
    this.#held = false;
    this.#released.notify();
  }

  *hold<T>(task: Task<T>, options?: { interruptible?: boolean }): Task<T> {
    yield* this.take(options);
    try {
      return yield* task;
    } finally {
      this.release();
    }
  }
}
