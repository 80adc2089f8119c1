/** The queues that a driver posts receive buffers to. Nothing on their rings is trusted. */

import { setUint } from "../../../base/bytes.ts";
import { REGISTER_BYTES } from "../../../protocol/bus.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  RECEIVE_BUFFER,
  RECEIVE_DESCRIPTOR_BYTES,
  RECEIVE_STATUS_AT,
} from "../../../protocol/switch/packets.ts";
import {
  CARD_QUEUES,
  QRX_CONTEXT_STRIDE,
  QRX_CTRL,
  QUEUE_REGISTER,
  RECEIVE_CONTEXT,
  RING_INDEX_MASK,
  RING_UNIT_BYTES,
} from "../../../protocol/switch/queues.ts";
import { type Feature, type Services, share } from "../../feature.ts";
import { userOf } from "./queue-users.ts";
import { malice } from "./malice.ts";
import type { Vsi } from "./vsis.ts";

const CONTEXT_WORDS = RECEIVE_CONTEXT.size / REGISTER_BYTES;

interface ReceiveQueue {
  readonly number: number;
  context: ReturnType<typeof RECEIVE_CONTEXT.decode>;
  head: number;
}

interface Delivery {
  readonly bytes: Uint8Array;
  /** The descriptor for each buffer that they fill. */
  describe(length: number, isLast: boolean): Uint8Array;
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

  start(pf: number, number: number): void {
    if (this.of[pf].has(number)) return;
    const context = this.#contextOf(pf, number);
    this.of[pf].set(number, { number, context, head: context.head });
  }

  stop(pf: number, number: number): void {
    this.of[pf].delete(number);
  }

  /** A driver may change how tags are reported while the queue runs. */
  reload(pf: number, number: number): void {
    const queue = this.of[pf].get(number);
    if (queue) queue.context = this.#contextOf(pf, number);
  }

  setTail(pf: number, number: number, tail: number): void {
    this.tails[pf].set(number, tail & RING_INDEX_MASK);
  }

  /** None unless the VSI has such a queue, and it is enabled. */
  ofVsi({ pf, settings }: Vsi, index: number): ReceiveQueue | undefined {
    const isOwn = index >= 0 && index < settings.queueCount;
    return isOwn ? this.of[pf].get(settings.firstQueue + index) : undefined;
  }

  /** False if the driver has not posted enough buffers, or none that the card can reach. */
  post(vsi: Vsi, queue: ReceiveQueue, { bytes, describe }: Delivery): boolean {
    const { base, length, bufferUnits, hasLongDescriptors } = queue.context;
    const user = userOf(this.#card, vsi);
    if (!user) return false;
    const tail = this.tails[vsi.pf].get(queue.number) ?? 0;
    const bufferBytes = bufferUnits * RING_UNIT_BYTES;
    const descriptorBytes = RECEIVE_DESCRIPTOR_BYTES[hasLongDescriptors ? "long" : "short"];
    const ring = user.dma(base * RING_UNIT_BYTES, length * descriptorBytes);
    if (!ring || bufferBytes === 0 || Math.max(tail, queue.head) >= length) {
      return this.#break(vsi, queue);
    }
    const needed = Math.max(1, Math.ceil(bytes.length / bufferBytes));
    if (needed > (tail - queue.head + length) % length) return false;

    for (let i = 0; i < needed; i++) {
      const at = queue.head * descriptorBytes;
      const part = bytes.subarray(i * bufferBytes, (i + 1) * bufferBytes);
      const buffer = user.dma(RECEIVE_BUFFER.get(ring, "address", at), part.length);
      if (!buffer) return this.#break(vsi, queue);
      buffer.set(part);
      // The driver runs meanwhile, so the bit that hands the descriptor back has to come last.
      const descriptor = describe(part.length, i === needed - 1);
      const status = descriptor[RECEIVE_STATUS_AT];
      descriptor[RECEIVE_STATUS_AT] = 0;
      ring.set(descriptor.subarray(0, descriptorBytes), at);
      ring[at + RECEIVE_STATUS_AT] = status;
      queue.head = (queue.head + 1) % length;
    }
    const cause = this.#card.functions[vsi.pf].stored(QUEUE_REGISTER.QINT_RQCTL, queue.number);
    user.interrupts.raiseCause(cause);
    return true;
  }

  #break(vsi: Vsi, { number }: ReceiveQueue): false {
    this.stop(vsi.pf, number);
    this.#card.use(malice).report(vsi, { way: "receive", queue: number, offence: "UNREACHABLE" });
    return false;
  }

  #contextOf(pf: number, number: number): ReceiveQueue["context"] {
    const bytes = new Uint8Array(RECEIVE_CONTEXT.size);
    for (let word = 0; word < CONTEXT_WORDS; word++) {
      const register = QUEUE_REGISTER.QRX_CONTEXT + word * QRX_CONTEXT_STRIDE;
      setUint(
        bytes,
        word * REGISTER_BYTES,
        REGISTER_BYTES,
        this.#card.functions[pf].stored(register, number),
      );
    }
    return RECEIVE_CONTEXT.decode(bytes);
  }
}

export const receiveQueues: Feature<ReceiveQueues> = {
  create: (card) => new ReceiveQueues(card),
  capabilities: (card, pf) => [share(card, { id: CAP.RX_QUEUES, total: CARD_QUEUES.receive, pf })],
  registers: [{
    at: QUEUE_REGISTER.QRX_CTRL,
    count: CARD_QUEUES.receive,
    read: ({ of }, { pf, index }) => of[pf].has(index) ? QRX_CTRL.ENABLE | QRX_CTRL.IS_ENABLED : 0,
    write: (queues, { pf, index, value }) =>
      value & QRX_CTRL.ENABLE ? queues.start(pf, index) : queues.stop(pf, index),
  }, {
    at: QUEUE_REGISTER.QRX_CONTEXT,
    count: CARD_QUEUES.receive * CONTEXT_WORDS,
    write: (queues, { pf, index }) => queues.reload(pf, index % CARD_QUEUES.receive),
  }, {
    at: QUEUE_REGISTER.QRX_TAIL,
    count: CARD_QUEUES.receive,
    read: ({ tails }, { pf, index }) => tails[pf].get(index) ?? 0,
    write: (queues, { pf, index, value }) => queues.setTail(pf, index, value),
  }],
  resetFunction({ of, tails }, pf) {
    of[pf].clear();
    tails[pf].clear();
  },
};
