/** Takes packets off a transmit ring when its doorbell rings. Nothing on the ring is trusted. */

import { concat } from "../../../../base/bytes.ts";
import { MAX_FRAME_BYTES } from "../../../../protocol/port/mac.ts";
import { FILTER_DESCRIPTOR } from "../../../../protocol/switch/flow-director.ts";
import type { Offence } from "../../../../protocol/switch/malice.ts";
import {
  CONTEXT_DESCRIPTOR,
  DATA_DESCRIPTOR,
  FRAME_LIMIT,
  TRANSMIT_TYPE,
  TRANSMIT_TYPE_AT,
} from "../../../../protocol/switch/packets.ts";
import {
  CARD_QUEUES,
  QUEUE_REGISTER,
  RING_UNIT_BYTES,
} from "../../../../protocol/switch/queues.ts";
import { type Feature, type Services, stateless } from "../../../feature.ts";
import { type QueueUser, userOf } from "../queue-users.ts";
import { type Filter, flowDirector } from "../flow-director.ts";
import { malice } from "../malice.ts";
import { type TransmitQueue, transmitQueues } from "../transmit-queues.ts";
import { trouble } from "../trouble.ts";
import { Frame } from "./frame.ts";
import { framesOf, type Packet } from "./offloads.ts";
import { send } from "./paths.ts";

/** The longest payload that a context descriptor can name, and its headers. */
const MAX_PACKET_BYTES = 2 ** 18 + MAX_FRAME_BYTES;

interface Taken extends Packet {
  readonly filter?: Filter;
  /** The offsets in the ring of the descriptors that want to be marked as done. */
  readonly reports: readonly number[];
  readonly next: number;
}

/** The packet at the head; none until the driver has posted all of it. */
function take(
  queue: TransmitQueue,
  { ring, user }: { ring: Uint8Array; user: QueueUser },
): Taken | Offence | undefined {
  const buffers = [];
  const reports = [];
  let [context, filter, first]: [Packet["context"]?, Filter?, Packet["data"]?] = [];
  for (let slot = queue.head, bytes = 0; slot !== queue.tail;) {
    const at = slot * DATA_DESCRIPTOR.size;
    slot = (slot + 1) % queue.context.length;
    const type = DATA_DESCRIPTOR.get(ring, "type", at);
    if (type === TRANSMIT_TYPE.CONTEXT && !first) context = CONTEXT_DESCRIPTOR.decode(ring, at);
    else if (type === TRANSMIT_TYPE.FILTER && !first) filter = FILTER_DESCRIPTOR.decode(ring, at);
    else if (type !== TRANSMIT_TYPE.DATA) return "BAD_DESCRIPTOR";
    else {
      const data = DATA_DESCRIPTOR.decode(ring, at);
      const buffer = user.dma(data.address, data.bytes);
      if (!buffer) return "UNREACHABLE";
      if ((bytes += data.bytes) > MAX_PACKET_BYTES) return "BAD_SIZE";
      if (buffers.push(buffer) > FRAME_LIMIT.BUFFERS && !context?.segments) {
        return "TOO_MANY_BUFFERS";
      }
      first ??= data;
      if (data.wantsReport) reports.push(at);
      if (!data.endsPacket) continue;
      return { bytes: concat(buffers), data: first, context, filter, reports, next: slot };
    }
  }
}

function carryOut(card: Services, queue: TransmitQueue, packet: Taken): Offence | undefined {
  if (packet.filter) {
    card.use(flowDirector).program(queue.vsi, packet.filter, new Frame(packet.bytes));
  }
  if (packet.data.isDummy) return;
  const frames = framesOf(packet, MAX_FRAME_BYTES);
  if (typeof frames === "string") return frames;
  for (const frame of frames) send(card, frame, { queue, packet });
}

function drain(card: Services, queue: TransmitQueue, user: QueueUser): Offence | undefined {
  const { base, length } = queue.context;
  if (queue.tail >= length) return "TAIL_BEYOND_RING";
  const ring = user.dma(base * RING_UNIT_BYTES, length * DATA_DESCRIPTOR.size);
  if (!ring) return "UNREACHABLE";
  for (let packet; (packet = take(queue, { ring, user }));) {
    if (typeof packet === "string") return packet;
    const offence = carryOut(card, queue, packet);
    if (offence) return offence;
    queue.head = packet.next;
    for (const at of packet.reports) ring[at + TRANSMIT_TYPE_AT] |= TRANSMIT_TYPE.DONE;
  }
}

export function ringDoorbell(card: Services, queue: TransmitQueue, tail: number): void {
  const { vsi, number } = queue;
  const user = userOf(card, vsi);
  if (queue.stuck || !user || card.peek(trouble)?.holdsBack(queue)) return;
  queue.tail = tail;
  const offence = drain(card, queue, user);
  if (offence) card.use(malice).stopTransmit(queue, offence);
  const cause = card.functions[vsi.pf].stored(QUEUE_REGISTER.QINT_TQCTL, number);
  user.interrupts.raiseCause(cause);
}

export const transmit: Feature<Services> = {
  create: stateless,
  registers: [{
    at: QUEUE_REGISTER.QTX_COMM_DBELL,
    count: CARD_QUEUES.transmit,
    write(card, { pf, index, value }) {
      const queue = card.peek(transmitQueues)?.of[pf].get(index);
      if (queue) ringDoorbell(card, queue, value);
    },
  }, {
    at: QUEUE_REGISTER.QTX_COMM_HEAD,
    count: CARD_QUEUES.transmit,
    read: ({ peek }, { pf, index }) => peek(transmitQueues)?.of[pf].get(index)?.head ?? 0,
  }],
};
