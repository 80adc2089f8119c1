import type { Clock } from "../base/clock.ts";
import { check, libc, OPEN, POLL } from "./libc.ts";

/** The most requests on one descriptor for which the others and the timers are kept waiting. */
const BURST_REQUESTS = 128;
/** How often to give way to others before sleeping. A script's next call tends to follow at once. */
const MAX_YIELDS = 30;
/** One who keeps the core for this long is not our caller, and a sleeper gets it back sooner. */
const CROWDED_MS = 1;
const NO_YIELDS_FOR_MS = 200;
/** The longest that Deno's own loop, and so a signal or a message, is kept waiting. */
const TURN_MS = 25;

interface Watched {
  readonly fd: number;
  readonly events: number;
  readonly onReady: (events: number) => void;
}

/**
 * Serves descriptors and a clock's timers. While there is work it polls without leaving this
 * thread, which is twice as fast as awaiting each poll; when there is none it awaits, and costs
 * nothing.
 */
export class EventLoop {
  readonly #clock: Clock;
  readonly #wakeFd = check(libc.eventfd(0, OPEN.CLOEXEC), "make an eventfd");
  readonly #timeout = new Int32Array(4);
  #watched: Watched[] = [];
  #entries = new Int32Array(0);
  #stopped = false;
  #crowdedUntilMs = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.watch(this.#wakeFd, POLL.IN, () => {});
  }

  watch(fd: number, events: number, onReady: (events: number) => void): void {
    this.#setWatched([...this.#watched, { fd, events, onReady }]);
  }

  /**
   * For a non-blocking descriptor whose requests come in bursts. `serveOne` returns false if there
   * was none, and until then is called with no poll in between.
   */
  watchBursts(fd: number, serveOne: () => boolean): void {
    this.watch(fd, POLL.IN, () => {
      for (let served = 0, yields = 0; served < BURST_REQUESTS && !this.#stopped;) {
        if (serveOne()) {
          served++;
          yields = 0;
        } else if (yields++ === MAX_YIELDS || !this.#giveWay()) return;
      }
    });
  }

  unwatch(fd: number): void {
    this.#setWatched(this.#watched.filter((entry) => entry.fd !== fd));
  }

  after(us: number, fire: () => void): void {
    this.#clock.after(us, fire);
  }

  stop(): void {
    if (this.#stopped) return;
    this.#stopped = true;
    libc.write(this.#wakeFd, BigUint64Array.of(1n), 8n);
  }

  async run(): Promise<void> {
    let turnEndsMs = performance.now() + TURN_MS;
    while (!this.#stopped) {
      const waitMs = this.#runTimers();
      const watched = this.#watched;
      const entries = this.#entries;
      const leftMs = turnEndsMs - performance.now();
      let ready: number;
      if (leftMs > 0) {
        ready = libc.ppoll(entries, watched.length, this.#timespec(Math.min(waitMs, leftMs)), null);
      } else {
        ready = await libc.ppollLater(entries, watched.length, this.#timespec(waitMs), null);
        turnEndsMs = performance.now() + TURN_MS;
      }
      for (let i = 0; ready > 0 && i < watched.length && !this.#stopped; i++) {
        const events = entries[2 * i + 1] >>> 16;
        if (events !== 0) watched[i].onReady(events);
      }
    }
    libc.close(this.#wakeFd);
  }

  /**
   * Lets whoever else wants this core have it, which costs less than a sleep and a wake-up. Returns
   * false, and does not, while other work crowds the core.
   */
  #giveWay(): boolean {
    const startMs = performance.now();
    if (startMs < this.#crowdedUntilMs) return false;
    libc.sched_yield();
    if (performance.now() - startMs > CROWDED_MS) this.#crowdedUntilMs = startMs + NO_YIELDS_FOR_MS;
    return true;
  }

  #setWatched(watched: Watched[]): void {
    this.#watched = watched;
    this.#entries = new Int32Array(new ArrayBuffer(8 * watched.length));
    this.#entries.set(watched.flatMap(({ fd, events }) => [fd, events]));
  }

  /** Returns the time until the next one. */
  #runTimers(): number {
    const clock = this.#clock;
    if (clock.nextDueUs === Infinity) return Infinity;
    clock.runDue();
    return Math.max(0, clock.nextDueUs - clock.nowUs()) / 1000;
  }

  #timespec(ms: number): Int32Array | null {
    if (ms === Infinity) return null;
    this.#timeout[0] = ms / 1000;
    this.#timeout[2] = ms % 1000 * 1e6;
    return this.#timeout;
  }
}
