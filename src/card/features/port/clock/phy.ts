/** What the PHYs of all families have in common, as the sideband reaches them. */

import { TIMER_COMMAND } from "../../../../protocol/port/clock.ts";
import type { Port } from "../port.ts";
import { type Crystal, joinWords, Timer, type TimerOrder, wordOf } from "./timer.ts";

/** Many times what Linux's driver writes, and little enough that a host cannot use up our memory. */
const MAX_REGISTERS = 4096;
const DEVICE_SPAN = 2 ** 32;
export const STAMP_SLOTS = 64;
export const SLOT_BYTES = 8;

/** A register's device and its address there, as one number. */
export function placeOf(device: number, address: number): number {
  return device * DEVICE_SPAN + address;
}

/** Registers that read as they were written, but for those that were given a behaviour. */
export class Registers {
  readonly #values = new Map<number, number>();
  readonly #readers = new Map<number, (stored: number) => number>();
  readonly #writers = new Map<number, (value: number) => void>();

  get(place: number): number {
    return this.#values.get(place) ?? 0;
  }

  /** Two registers in a row, the low one first. */
  getPair(place: number): bigint {
    return joinWords(this.get(place), this.get(place + 4));
  }

  set(place: number, value: number): void {
    if (value === 0) this.#values.delete(place);
    else this.#values.set(place, value);
  }

  setPair(place: number, value: bigint): void {
    this.set(place, wordOf(value, 0));
    this.set(place + 4, wordOf(value, 1));
  }

  onRead(place: number, reader: (stored: number) => number): void {
    this.#readers.set(place, reader);
  }

  onWrite(place: number, writer: (value: number) => void): void {
    this.#writers.set(place, writer);
  }

  read(place: number): number {
    return this.#readers.get(place)?.(this.get(place)) ?? this.get(place);
  }

  /** False if there is no room for it. */
  write(place: number, value: number): boolean {
    if (this.#values.size >= MAX_REGISTERS && !this.#values.has(place)) return false;
    this.set(place, value);
    this.#writers.get(place)?.(value);
    return true;
  }
}

/** What a family's PHYs are built on. */
export interface PhyParts {
  readonly registers: Registers;
  readonly crystal: Crystal;
  /** By function, with the first of its lanes. */
  readonly ports: readonly { readonly port: Port; readonly lane: number }[];
}

export interface Phys {
  /** Each timer carries out the command in its register. */
  execute(ticks: number): void;
  /** The timer that stamps a function's frames; none while the driver has not set it going. */
  timerOf(pf: number, direction: "tx" | "rx"): Timer | undefined;
  /** Keeps a 40-bit stamp for the driver, and returns the function to interrupt, if any. */
  keep(stamp: number, slot: { pf: number; index: number }): number | undefined;
}

/** For the source timer and an E810's PHY, whose commands are bits. */
export function orderOf(command: number, time: bigint, adjustment: bigint): TimerOrder {
  return {
    time: command & TIMER_COMMAND.SET_TIME ? time : undefined,
    increment: command & TIMER_COMMAND.SET_INCREMENT ? adjustment : undefined,
    step: command & TIMER_COMMAND.STEP ? BigInt.asIntN(64, adjustment) : undefined,
  };
}

/** The registers of a lane's timer in an E82x or E825-C. */
interface LaneRegisters {
  readonly command: number;
  /** Its low 8 bits, and then the other 32. */
  readonly increment: number;
  /** The new time, or the step. */
  readonly operand: number;
  readonly txCapture: number;
  readonly rxCapture: number;
  /** Set by the driver when it has worked out the delays of that direction. */
  readonly tx: number;
  readonly rx: number;
}

const LANE_COMMAND = { MASK: 0x7, SET_TIME: 1, SET_INCREMENT: 2, STEP: 3, READ: 7 } as const;

/** A driver gives both directions of a lane the same orders, so one timer stands for the two. */
export class LaneTimer extends Timer {
  readonly #registers: Registers;
  readonly #at: (name: keyof LaneRegisters) => number;

  constructor({ registers, crystal }: PhyParts, base: number, offsets: LaneRegisters) {
    super(crystal);
    this.#registers = registers;
    this.#at = (name) => base + offsets[name];
  }

  ifReady(direction: "tx" | "rx"): Timer | undefined {
    return this.#registers.get(this.#at(direction)) & 1 ? this : undefined;
  }

  execute(ticks: number): void {
    const [registers, at] = [this.#registers, this.#at];
    const operand = registers.getPair(at("operand"));
    switch (registers.get(at("command")) & LANE_COMMAND.MASK) {
      case LANE_COMMAND.SET_TIME:
        return this.obey({ time: operand }, ticks);
      case LANE_COMMAND.STEP:
        return this.obey({ step: BigInt.asIntN(64, operand) }, ticks);
      case LANE_COMMAND.SET_INCREMENT: {
        const [low, high] = [registers.get(at("increment")), registers.get(at("increment") + 4)];
        return this.obey({ increment: BigInt(high * 256 + low % 256) }, ticks);
      }
      case LANE_COMMAND.READ:
        registers.setPair(at("txCapture"), this.at(ticks));
        registers.setPair(at("rxCapture"), this.at(ticks));
    }
  }
}

/** The stamps of an E82x or E825-C, with a bit for each that has not been read. */
export class StampMemory {
  readonly #registers: Registers;
  readonly #places: { slots: number; status: number };

  constructor(registers: Registers, places: { slots: number; status: number }) {
    this.#registers = registers;
    this.#places = places;
  }

  keep(stamp: number, index: number): void {
    const registers = this.#registers;
    const { slots, status } = this.#places;
    const [slot, bit] = [slots + index * SLOT_BYTES, 1n << BigInt(index)];
    registers.set(slot, stamp % 256);
    registers.set(slot + 4, Math.floor(stamp / 256));
    registers.setPair(status, registers.getPair(status) | bit);
    registers.onRead(slot + 4, (high) => {
      registers.setPair(status, registers.getPair(status) & ~bit);
      return high;
    });
  }
}
