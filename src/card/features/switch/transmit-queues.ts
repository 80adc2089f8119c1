/** Starting and stopping transmit queues, each of which is a leaf of the scheduler's tree. */

import { roundUp } from "../../../base/bytes.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { CAP } from "../../../protocol/firmware.ts";
import { ID_BYTES, readIds } from "../../../protocol/switch/ids.ts";
import {
  ADD_QUEUES,
  CARD_QUEUES,
  DISABLE_QUEUES,
  FOR_VF_RESET,
  MOVE_GROUP,
  MOVE_QUEUES,
  MOVED_QUEUE,
  NEW_GROUP,
  NEW_QUEUE,
  OLD_GROUP,
  OLD_GROUP_ALIGNMENT,
  TRANSMIT_CONTEXT,
} from "../../../protocol/switch/queues.ts";
import { type Feature, type Request, type Services, share } from "../../feature.ts";
import { tree } from "../scheduler/tree.ts";
import { type Vsi, vsis } from "./vsis.ts";

export interface TransmitQueue {
  readonly number: number;
  readonly teid: number;
  readonly vsi: Vsi;
  readonly context: ReturnType<typeof TRANSMIT_CONTEXT.decode>;
  head: number;
  tail: number;
  /** It takes no more descriptors until it is set up anew. */
  stuck: boolean;
}

class TransmitQueues {
  /** For each function, by number. */
  readonly of: readonly Map<number, TransmitQueue>[];
  readonly #card: Services;

  constructor(card: Services) {
    this.#card = card;
    this.of = card.functions.map(() => new Map());
  }

  add({ pf, params, buffer }: Request): number {
    for (let group = 0, at = 0; group < ADD_QUEUES.get(params, "groups"); group++) {
      const { parentTeid, count } = NEW_GROUP.decode(buffer, at);
      at += NEW_GROUP.size;
      if (!(at + count * NEW_QUEUE.size <= buffer.length)) return STATUS.EINVAL;
      for (let i = 0; i < count; i++) {
        const status = this.#start(pf, parentTeid, buffer.subarray(at, at += NEW_QUEUE.size));
        if (status !== STATUS.OK) return status;
      }
    }
    return STATUS.OK;
  }

  /** A queue that has stopped already is no error: a reset may have come first. */
  disable({ pf, params, buffer }: Request): number {
    const { reason, groups, vf } = DISABLE_QUEUES.decode(params);
    for (let group = 0, at = 0; group < groups; group++) {
      const queues = readIds(buffer, at + OLD_GROUP.size, OLD_GROUP.get(buffer, "count", at));
      if (!queues) return STATUS.EINVAL;
      for (const number of queues) this.#stop(pf, number);
      at += roundUp(OLD_GROUP.size + queues.length * ID_BYTES, OLD_GROUP_ALIGNMENT);
    }
    if (reason === FOR_VF_RESET) this.halt(pf, vf);
    return STATUS.OK;
  }

  /** A VF's queues keep their leaves, which its PF's driver removes one by one. */
  halt(pf: number, vf: number): void {
    for (const queue of this.of[pf].values()) if (queue.vsi.vf === vf) queue.stuck = true;
  }

  move({ pf, params, buffer }: Request): number {
    const { count } = MOVE_QUEUES.decode(params);
    if (MOVE_GROUP.size + count * MOVED_QUEUE.size > buffer.length) return STATUS.EINVAL;
    const { parentTeid } = MOVE_GROUP.decode(buffer);
    for (let i = 0; i < count; i++) {
      const { queue, teid } = MOVED_QUEUE.decode(buffer, MOVE_GROUP.size + i * MOVED_QUEUE.size);
      if (this.of[pf].get(queue)?.teid !== teid) return STATUS.ENOENT;
      const status = this.#card.use(tree).moveLeaf(teid, parentTeid);
      if (status !== STATUS.OK) return status;
    }
    return STATUS.OK;
  }

  #start(pf: number, parentTeid: number, entry: Uint8Array): number {
    const number = NEW_QUEUE.get(entry, "queue");
    const context = TRANSMIT_CONTEXT.decode(entry, NEW_QUEUE.offsetOf("context"));
    const vsi = this.#card.use(vsis).of(pf, context.vsi);
    const isOwn = number < CARD_QUEUES.transmit / this.of.length;
    if (!vsi || !isOwn || context.length === 0) return STATUS.EINVAL;
    this.#stop(pf, number);
    const element = entry.slice(NEW_QUEUE.offsetOf("element"));
    const teid = this.#card.use(tree).addLeaf(pf, { parentTeid, element });
    if (teid === undefined) return STATUS.EINVAL;
    NEW_QUEUE.write(entry, { teid });
    this.of[pf].set(number, { number, teid, vsi, context, head: 0, tail: 0, stuck: false });
    this.#card.log.write("txq", "normal", `PF ${pf}: queue ${number} started on VSI ${vsi.number}`);
    return STATUS.OK;
  }

  #stop(pf: number, number: number): void {
    const queue = this.of[pf].get(number);
    if (!queue) return;
    this.of[pf].delete(number);
    this.#card.use(tree).removeLeaf(queue.teid);
    this.#card.log.write("txq", "normal", `PF ${pf}: queue ${number} stopped`);
  }
}

export const transmitQueues: Feature<TransmitQueues> = {
  create: (card) => new TransmitQueues(card),
  capabilities: (card, pf) => [share(card, { id: CAP.TX_QUEUES, total: CARD_QUEUES.transmit, pf })],
  commands: {
    add_txqs: (queues, request) => ({ status: queues.add(request) }),
    dis_txqs: (queues, request) => ({ status: queues.disable(request) }),
    cfg_txqs: (queues, request) => ({ status: queues.move(request) }),
  },
  resetFunction: ({ of }, pf) => of[pf].clear(),
};
