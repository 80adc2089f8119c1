/** A crystal, and the timers that count its ticks. Times are in units of 2^-32 ns. */

import type { Clock } from "../../../../base/clock.ts";

const INCREMENT_BITS = 40;
const TIME_BITS = 96;

export class Crystal {
  readonly #clock: Clock;
  readonly #hz: number;
  #driftPpm = 0;
  #since: { us: number; ticks: number };

  constructor(clock: Clock, hz: number) {
    this.#clock = clock;
    this.#hz = hz;
    this.#since = { us: clock.nowUs(), ticks: 0 };
  }

  get driftPpm(): number {
    return this.#driftPpm;
  }

  set driftPpm(ppm: number) {
    const us = this.#clock.nowUs();
    this.#since = { us, ticks: this.ticks(us) };
    this.#driftPpm = ppm;
  }

  /** The increment with which a timer keeps true time, if the crystal does. */
  get nominalIncrement(): bigint {
    return (1_000_000_000n << 32n) / BigInt(this.#hz);
  }

  ticks(atUs: number = this.#clock.nowUs()): number {
    const seconds = (atUs - this.#since.us) / 1e6;
    return this.#since.ticks + Math.floor(seconds * this.#hz * (1 + this.#driftPpm / 1e6));
  }
}

/** What a timer is told to do, with the values that were laid ready for it. */
export interface TimerOrder {
  readonly time?: bigint;
  readonly increment?: bigint;
  readonly step?: bigint;
}

export class Timer {
  increment: bigint;
  #time = 0n;
  #ticks: number;

  constructor(crystal: Crystal) {
    this.increment = crystal.nominalIncrement;
    this.#ticks = crystal.ticks();
  }

  at(ticks: number): bigint {
    return BigInt.asUintN(TIME_BITS, this.#time + BigInt(ticks - this.#ticks) * this.increment);
  }

  obey({ time, increment, step = 0n }: TimerOrder, ticks: number): void {
    this.#time = (time ?? this.at(ticks)) + step;
    this.#ticks = ticks;
    this.increment = BigInt.asUintN(INCREMENT_BITS, increment ?? this.increment);
  }
}

/** One of the 32-bit words of a number, the lowest being 0. */
export function wordOf(value: bigint, index: number): number {
  return Number(BigInt.asUintN(32, value >> BigInt(32 * index)));
}

/** The number that these 32-bit words make, the lowest first. */
export function joinWords(...words: number[]): bigint {
  return words.reduceRight((value, word) => value << 32n | BigInt(word), 0n);
}
