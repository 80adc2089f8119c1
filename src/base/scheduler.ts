import { type Clock, type Timer, TimerQueue } from "./clock.ts";
import { Job, type Task, type Wait, type Wake } from "./task.ts";

/**
 * Runs the tasks of one card, on that card's own time. With `instant` set nobody waits: when all
 * tasks sleep, the card's time jumps to the next timer. Locks expire and commands time out in the
 * same order either way.
 */
export class Scheduler {
  instant: boolean;
  readonly #clock: Clock;
  readonly #onBug: (error: unknown) => void;
  readonly #timers = new TimerQueue();
  readonly #runnable: (() => void)[] = [];
  #skippedUs = 0;
  #running = false;
  /** The host's time while an instant run lasts, so that its load cannot change the tasks' order. */
  #heldUs?: number;
  #alarm?: Timer;

  constructor(clock: Clock, options: { instant: boolean; onBug: (error: unknown) => void }) {
    this.#clock = clock;
    this.instant = options.instant;
    this.#onBug = options.onBug;
  }

  nowUs(): number {
    return (this.#heldUs ?? this.#clock.nowUs()) + this.#skippedUs;
  }

  /** Only code that this scheduler is running may set a timer. */
  after(us: number, fire: () => void): Timer {
    return this.#timers.add(this.nowUs() + us, fire);
  }

  cancel(timer: Timer | undefined): void {
    this.#timers.cancel(timer);
  }

  spawn<T>(task: Task<T>): Job<T> {
    const job = new Job<T>();
    this.run(() => this.#step(task, job, "ready"));
    return job;
  }

  /** Starts a task that nobody waits for, and that therefore must not fail. */
  detach(task: Task<unknown>): void {
    const job = this.spawn(task);
    job.whenDone(() => this.#guarded(() => job.result()));
  }

  /** Runs `work` at once, from inside a task too. From outside, all that can run follows. */
  enter(work: () => void): void {
    if (this.#running) this.#guarded(work);
    else this.run(work);
  }

  /** As `enter`, for work that may refuse: what it throws goes to the caller. */
  attempt(work: () => void): void {
    let failure: { error: unknown } | undefined;
    this.enter(() => {
      try {
        work();
      } catch (error) {
        failure = { error };
      }
    });
    if (failure) throw failure.error;
  }

  /** Runs `work` in its turn, and then all that can run. */
  run(work: () => void): void {
    this.#runnable.push(work);
    if (this.#running) return;
    this.#running = true;
    // A whole number, so that sums of times are exact.
    this.#heldUs = this.instant ? Math.ceil(this.#clock.nowUs()) : undefined;
    for (let next; (next = this.#runnable.shift() ?? this.#dueTimer());) this.#guarded(next);
    this.#running = false;
    this.#heldUs = undefined;

    this.#clock.cancel(this.#alarm);
    const dueUs = this.#timers.nextDueUs - this.#skippedUs;
    this.#alarm = dueUs < Infinity ? this.#clock.add(dueUs, () => this.run(() => {})) : undefined;
  }

  /** As `run`, and whatever the timing nobody waits for it or for what is under way. */
  hurry(work: () => void): void {
    const { instant } = this;
    this.instant = true;
    this.run(work);
    this.instant = instant;
  }

  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#onBug(error);
    }
  }

  #dueTimer(): (() => void) | undefined {
    const dueUs = this.#timers.nextDueUs;
    if (dueUs === Infinity) return undefined;
    const aheadUs = dueUs - this.nowUs();
    if (aheadUs > 0) {
      if (!this.instant) return undefined;
      this.#skippedUs += aheadUs;
    }
    return () => this.#timers.fireNext();
  }

  #step<T>(task: Task<T>, job: Job<T>, wake: Wake): void {
    let step: IteratorResult<Wait, T>;
    try {
      step = task.next(wake);
    } catch (error) {
      return job.settle({ error });
    }
    if (step.done) job.settle({ value: step.value });
    else this.#park(task, job, step.value);
  }

  #park<T>(task: Task<T>, job: Job<T>, wait: Wait): void {
    let woken = false;
    const resume = (wake: Wake): void => {
      if (woken) return;
      woken = true;
      this.cancel(timer);
      stopTesting?.();
      stopListening?.();
      this.run(() => this.#step(task, job, wake));
    };
    const timer = wait.timeoutUs === undefined
      ? undefined
      : this.after(wait.timeoutUs, () => resume("timeout"));
    const stopTesting = wait.signal?.listen(() => wait.until?.() && resume("ready"));
    const stopListening = wait.interruptible
      ? job.changed.listen(() => resume("interrupt"))
      : undefined;
    if (wait.interruptible && job.interrupted) resume("interrupt");
  }
}
