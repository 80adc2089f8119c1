/** The hardware's counters, and `sim/counters`, which adds to them. */

import { IcefsError, quote } from "../../../base/errors.ts";
import { linesOf } from "../../../base/words.ts";
import { REGISTER_BYTES } from "../../../protocol/bus.ts";
import {
  type Counter,
  COUNTERS,
  FILTER_COUNTERS,
  SIZE_BINS,
} from "../../../protocol/switch/counters.ts";
import { RESOURCE_TYPE } from "../../../protocol/switch/setup.ts";
import { CARD_VSIS } from "../../../protocol/switch/vsi.ts";
import type { CardReset, Feature, Register, Services } from "../../feature.ts";
import { ETHERNET, type Frame } from "./packets/frame.ts";
import { resources } from "./resources.ts";
import { mainVsiNumber } from "./vsis.ts";

const ROW_LENGTHS = { port: 8, function: 1, vsi: CARD_VSIS, filter: FILTER_COUNTERS.count };
const HIGH_WORD = 2 ** 32;

/** What `ethtool -S` also shows, and the card knows nothing of. */
const DRIVERS_OWN =
  /^(?:[rt]x_queue_\d+_\w+|rx_(?:unknown_protocol|(?:pg_)?alloc_fail)|tx_(?:linearize|busy|restart|hwtstamp_\w+)|late_cached_phc_updates|(?:tx_errors|tx_timeout|rx_csum_bad|rx_eipe_error|fdir_sb_status)\.nic)$/;

function parseLine(line: string): [name: string, amount: number][] {
  if (line === "nic statistics:") return [];
  const [, name, digits] = /^([\w.]+)\s*[\s:=]\s*\+?(\d{1,15})$/.exec(line) ?? [];
  const refuse = (message: string): never => {
    throw new IcefsError("EINVAL", message);
  };
  if (!name) {
    refuse(
      `cannot take ${quote(line)}: write a name and a count of up to 15 digits, ` +
        'such as "rx_crc_errors.nic 17"',
    );
  }
  if (COUNTERS.has(name)) return [[name, Number(digits)]];
  if (DRIVERS_OWN.test(name)) {
    return Number(digits) === 0 ? [] : refuse(`the driver counts ${name}, and not the card`);
  }
  const near = [`${name}.nic`, name.replace(/\.nic$/, "")].find((other) => COUNTERS.has(other));
  return refuse(
    `there is no counter ${quote(name)}: ` +
      (near ? `write ${near}` : "reading this file lists them, such as rx_crc_errors.nic"),
  );
}

class Counters {
  readonly #card: Services;
  /** By name, and by the number of the port, VSI or filter counter. */
  readonly #values = new Map<string, number[]>();
  /**
   * For each function, the counters that its driver has read since its reset. A driver shows the
   * growth since its first reading, so what `sim/counters` adds before that is held back.
   */
  readonly #known: Set<string>[];
  readonly #held: Map<string, number>[];

  constructor(card: Services) {
    this.#card = card;
    this.#known = card.functions.map(() => new Set());
    this.#held = card.functions.map(() => new Map());
  }

  add(name: string, index: number, amount = 1): void {
    const values = this.#values.get(name) ?? [];
    this.#values.set(name, values);
    values[index] = ((values[index] ?? 0) + amount) % 2 ** COUNTERS.get(name)!.bits;
  }

  /** A VSI counts the CRC of what it receives, and not of what it sends. */
  frameAtVsi(way: "rx" | "tx", vsi: number, { cast, bytes }: Frame): void {
    this.add(`${way}_${cast}`, vsi);
    this.add(`${way}_bytes`, vsi, bytes.length + (way === "rx" ? ETHERNET.CRC_BYTES : 0));
  }

  frameAtPort(way: "rx" | "tx", port: number, { cast, bytes }: Frame): void {
    const length = bytes.length + ETHERNET.CRC_BYTES;
    this.add(`${way}_${cast}.nic`, port);
    this.add(`${way}_bytes.nic`, port, length);
    this.add(`${way}_size_${SIZE_BINS.find((most) => length <= most) ?? "big"}.nic`, port);
  }

  /** `isWhole` is set for the last register of a counter that a driver reads. */
  read(
    name: string,
    { pf, index, isWhole }: { pf: number; index: number; isWhole: boolean },
  ): number {
    const value = this.#values.get(name)?.[index] ?? 0;
    if (isWhole && !this.#known[pf].has(name) && index === this.#indexFor(name, pf)) {
      this.#known[pf].add(name);
      this.add(name, index, this.#held[pf].get(name) ?? 0);
      this.#held[pf].delete(name);
    }
    return value;
  }

  clear(name: string, index: number): void {
    delete this.#values.get(name)?.[index];
  }

  describe(pf: number): string {
    return [...COUNTERS].map(([name, { bits }]) => {
      const counted = this.#values.get(name)?.[this.#indexFor(name, pf)] ?? 0;
      return `${name} ${(counted + (this.#held[pf].get(name) ?? 0)) % 2 ** bits}\n`;
    }).join("");
  }

  apply(pf: number, text: string): void {
    const additions = (text ? linesOf(text) : [text]).flatMap(parseLine);
    for (const [name, amount] of additions) {
      const held = (this.#held[pf].get(name) ?? 0) + amount;
      if (this.#known[pf].has(name)) this.add(name, this.#indexFor(name, pf), amount);
      else this.#held[pf].set(name, held % 2 ** COUNTERS.get(name)!.bits);
    }
  }

  forgetDriver(pf: number): void {
    this.#known[pf].clear();
  }

  /** A port's counters outlast all but a power cycle: Linux would take their clearing for a wrap. */
  reset(kind: CardReset): void {
    for (const [name, { of }] of COUNTERS) {
      if (of === "vsi" || kind === "power") this.#values.delete(name);
    }
  }

  /** Which of a row is the one that a function's netdev shows. */
  #indexFor(name: string, pf: number): number {
    const { of } = COUNTERS.get(name)!;
    if (of === "vsi") return mainVsiNumber(this.#card, pf);
    if (of !== "filter") return pf;
    const block = this.#card.peek(resources)?.firstOf(pf, RESOURCE_TYPE.FILTER_COUNTERS);
    return block === undefined ? -1 : block * FILTER_COUNTERS.inBlock;
  }
}

/** A write to any of them clears its counter. */
function registersOf([name, { at, bits, of, stride }]: [string, Counter]): Register<Counters> {
  const words = stride / REGISTER_BYTES;
  const place = (pf: number, word: number): number =>
    of === "function" ? pf : Math.floor(word / words);
  return {
    at,
    count: ROW_LENGTHS[of] * words,
    read(state, { pf, index: word }) {
      const isHigh = word % words === 1;
      const value = state.read(name, {
        pf,
        index: place(pf, word),
        isWhole: isHigh || bits === 32,
      });
      return isHigh ? Math.floor(value / HIGH_WORD) : value % HIGH_WORD;
    },
    write: (state, { pf, index: word }) => state.clear(name, place(pf, word)),
  };
}

export const counters: Feature<Counters> = {
  create: (card) => new Counters(card),
  registers: [...COUNTERS].map(registersOf),
  controls: {
    counters: {
      read: (state, pf) => state.describe(pf),
      write: (state, { pf, text }) => state.apply(pf, text),
    },
  },
  resetFunction: (state, pf) => state.forgetDriver(pf),
  resetCard: (state, kind) => state.reset(kind),
};
