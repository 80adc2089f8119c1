/** The queues that a driver posts receive buffers to. */

import { setUint } from "../../../base/bytes.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  CARD_QUEUES,
  QRX_CONTEXT_STRIDE,
  QRX_CTRL,
  QUEUE_REGISTER,
  RECEIVE_CONTEXT,
  RING_INDEX_MASK,
} from "../../../protocol/switch/queues.ts";
import type { Feature, Services } from "../../feature.ts";
import { share } from "./vsis.ts";

export interface ReceiveQueue {
  readonly number: number;
  readonly context: ReturnType<typeof RECEIVE_CONTEXT.decode>;
  head: number;
}

class ReceiveQueues {
  /** For each function, those that are enabled. */
  readonly of: readonly Map<number, ReceiveQueue>[];
  /** A driver may post buffers before it enables the queue. */
  readonly tails: readonly Map<number, number>[];
  readonly #card: Services;

  constructor(card: Services) {
    this.#card = card;
    this.of = card.functions.map(() => new Map());
    this.tails = card.functions.map(() => new Map());
  }

  /** A queue takes its context from the registers when it starts. */
  enable(pf: number, number: number): void {
    if (this.of[pf].has(number)) return;
    const bytes = new Uint8Array(RECEIVE_CONTEXT.size);
    for (let word = 0; word < bytes.length / 4; word++) {
      const register = QUEUE_REGISTER.QRX_CONTEXT + word * QRX_CONTEXT_STRIDE + 4 * number;
      setUint(bytes, 4 * word, 4, this.#card.functions[pf].stored(register));
    }
    const context = RECEIVE_CONTEXT.decode(bytes);
    this.of[pf].set(number, { number, context, head: context.head });
  }
}

export const receiveQueues: Feature<ReceiveQueues> = {
  create: (card) => new ReceiveQueues(card),
  capabilities: (card, pf) => [share(card, { id: CAP.RX_QUEUES, total: CARD_QUEUES.receive, pf })],
  registers: [{
    at: QUEUE_REGISTER.QRX_CTRL,
    count: CARD_QUEUES.receive,
    read: ({ of }, { pf, index }) => of[pf].has(index) ? QRX_CTRL.ENABLE | QRX_CTRL.IS_ENABLED : 0,
    write(queues, { pf, index, value }) {
      if (value & QRX_CTRL.ENABLE) queues.enable(pf, index);
      else queues.of[pf].delete(index);
    },
  }, {
    at: QUEUE_REGISTER.QRX_TAIL,
    count: CARD_QUEUES.receive,
    read: ({ tails }, { pf, index }) => tails[pf].get(index) ?? 0,
    write: ({ tails }, { pf, index, value }) => void tails[pf].set(index, value & RING_INDEX_MASK),
  }],
  resetFunction({ of, tails }, pf) {
    of[pf].clear();
    tails[pf].clear();
  },
};
