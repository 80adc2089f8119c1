/** Malicious driver detection: a queue that breaks the rules is stopped, and its PF is told. */

import { OTHER_CAUSE } from "../../../protocol/interrupts.ts";
import {
  MALICE_EVENT,
  MALICE_REGISTERS,
  OFFENCE,
  type Offence,
} from "../../../protocol/switch/malice.ts";
import { CARD_VFS } from "../../../protocol/switch/vf.ts";
import type { Feature, Register, Services } from "../../feature.ts";
import { interrupts } from "../interrupts.ts";
import { vfsOf } from "./queue-users.ts";
import type { TransmitQueue } from "./transmit-queues.ts";
import type { Vsi } from "./vsis.ts";

type Way = keyof typeof MALICE_REGISTERS;

const WAYS = Object.keys(MALICE_REGISTERS) as Way[];
const THE_PF = -1;

class Malice {
  readonly events = { transmit: 0, receive: 0 };
  /** For each function: its VFs that have offended, or `THE_PF`. */
  readonly offenders: readonly Record<Way, Set<number>>[];
  readonly #card: Services;

  constructor(card: Services) {
    this.#card = card;
    this.offenders = card.functions.map(() => ({ transmit: new Set(), receive: new Set() }));
  }

  stopTransmit(queue: TransmitQueue, offence: Offence): void {
    queue.stuck = true;
    this.report(queue.vsi, { way: "transmit", queue: queue.number, offence });
  }

  report(
    { pf, vf }: Vsi,
    { way, queue, offence }: { way: Way; queue: number; offence: Offence },
  ): void {
    const { QUEUE, VF, PF, TYPE, VALID } = MALICE_EVENT;
    this.events[way] ||= VALID +
      (queue << QUEUE | (vf ?? 0) << VF | pf << PF | OFFENCE[offence] << TYPE);
    this.offenders[pf][way].add(vf === undefined ? THE_PF : vf - vfsOf(this.#card, pf).first);
    const reason = offence.toLowerCase().replaceAll("_", " ");
    this.#card.log.write("txq", "error", `PF ${pf}: ${way} queue ${queue} stopped: ${reason}`);
    this.#card.use(interrupts).raise(pf, OTHER_CAUSE.MALICIOUS_DRIVER);
  }
}

/** Any write clears one. An E830 has the transmit registers at other places than the rest. */
function registersFor(way: Way): Register<Malice>[] {
  const { event, pf, vf } = MALICE_REGISTERS[way];
  const flags = (at: number, count: number, first: number): Register<Malice> => ({
    at,
    count,
    read: ({ offenders }, { pf, index }) => Number(offenders[pf][way].has(first + index)),
    write: ({ offenders }, { pf, index }) => void offenders[pf][way].delete(first + index),
  });
  return [
    ...event.map((at): Register<Malice> => ({
      at,
      read: ({ events }) => events[way],
      write: ({ events }) => void (events[way] = 0),
    })),
    ...pf.map((at) => flags(at, 1, THE_PF)),
    flags(vf, CARD_VFS, 0),
  ];
}

export const malice: Feature<Malice> = {
  create: (card) => new Malice(card),
  registers: WAYS.flatMap(registersFor),
  resetFunction: ({ offenders }, pf) => WAYS.forEach((way) => offenders[pf][way].clear()),
  resetCard: ({ events }) => WAYS.forEach((way) => events[way] = 0),
};
