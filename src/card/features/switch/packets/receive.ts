/** Hands a frame to a VSI: picks its queue, and describes it in the format that the queue has. */

import { concat, uintBytes } from "../../../../base/bytes.ts";
import { crc32 } from "../../../../base/crc32.ts";
import {
  FLEXIBLE_DESCRIPTOR,
  FLEXIBLE_STATUS,
  LEGACY_DESCRIPTOR,
  LEGACY_SHIFT,
  LEGACY_STATUS,
  RECEIVE_FORMAT,
} from "../../../../protocol/switch/packets.ts";
import { QUEUE_REGISTER } from "../../../../protocol/switch/queues.ts";
import { counters } from "../counters.ts";
import { flowDirector } from "../flow-director.ts";
import { pipeline } from "../pipeline.ts";
import { receiveQueues } from "../receive-queues.ts";
import { rss } from "../rss.ts";
import type { Vsi } from "../vsis.ts";
import { type Verdict, verify } from "./checksums.ts";
import { ETHERNET } from "./frame.ts";
import type { Passage } from "./matching.ts";
import { stripTags } from "./tags.ts";

/** What a descriptor says. Only a frame's last one has more than its length. */
interface Findings {
  readonly length: number;
  readonly isLast?: boolean;
  readonly packetType?: number;
  readonly verdict?: Verdict;
  readonly hash?: number;
  readonly tag1?: number;
  readonly tag2?: number;
  readonly sourceVsi?: number;
  readonly stamp?: number;
}

function statusOf(
  { isLast, verdict, hash, tag1, tag2 }: Findings,
  bits: Record<keyof typeof LEGACY_STATUS, number>,
): { status: number; moreStatus: number } {
  const when = (condition: boolean | undefined, bit: number): number => condition ? bit : 0;
  return {
    status: bits.DONE | when(isLast, bits.LAST) | when(verdict !== undefined, bits.CHECKED) |
      when(verdict?.badIp, bits.BAD_IP) | when(verdict?.badTransport, bits.BAD_TRANSPORT) |
      when(hash !== undefined, bits.HASHED) | when(tag1 !== undefined, bits.TAG1),
    moreStatus: when(tag2 !== undefined, bits.TAG2),
  };
}

function describe(format: number, findings: Findings): Uint8Array {
  const { length, packetType = 0, hash, tag1, tag2, sourceVsi, stamp = 0 } = findings;
  if (format <= RECEIVE_FORMAT.LEGACY) {
    const { status, moreStatus } = statusOf(findings, LEGACY_STATUS);
    const above = packetType * 2 ** LEGACY_SHIFT.PACKET_TYPE + length * 2 ** LEGACY_SHIFT.LENGTH;
    return LEGACY_DESCRIPTOR.encode({ tag1, tag2, hash, moreStatus, status: status + above });
  }
  const { status, moreStatus } = statusOf(findings, FLEXIBLE_STATUS);
  return FLEXIBLE_DESCRIPTOR.encode({
    format,
    packetType,
    length,
    status,
    moreStatus,
    hash,
    tag1,
    tag2,
    sourceVsi: format === RECEIVE_FORMAT.WITH_SOURCE ? sourceVsi : 0,
    stampLow: stamp % 256,
    stampHigh: Math.floor(stamp / 256),
  });
}

/** `chosen` is the queue that a switch rule names, by its number in the function. */
export function deliver(
  { card, pf, frame, from, stamp }: Passage,
  vsi: Vsi,
  chosen?: number,
): void {
  const filter = card.peek(flowDirector)?.match(vsi, frame);
  if (filter?.drops) return;
  const { hash, offset } = card.use(rss).spread(vsi, frame);
  const steered = filter?.queuePriority ? filter.queue : offset;
  const index = chosen === undefined ? steered : chosen - vsi.settings.firstQueue;
  const queues = card.use(receiveQueues);
  const queue = queues.ofVsi(vsi, index);
  if (!queue) return;

  const { context } = queue;
  const { bytes, outer, inner } = stripTags(frame, vsi, card.use(pipeline).hasDoubleVlan);
  const setting = card.functions[pf].stored(QUEUE_REGISTER.QRXFLXP_CNTXT, queue.number);
  const format = setting & RECEIVE_FORMAT.MASK;
  const last = (length: number): Findings => ({
    length,
    isLast: true,
    hash,
    packetType: frame.packetType,
    verdict: verify(frame),
    tag1: context.firstTagInL2tag1 ? outer ?? inner : inner,
    tag2: context.firstTagInL2tag1 ? undefined : outer,
    // Firmware's own VSI for the port stands for the cable.
    sourceVsi: from?.number ?? pf,
    stamp: setting & RECEIVE_FORMAT.STAMPS ? stamp : 0,
  });
  const crc = context.stripsCrc ? undefined : uintBytes(ETHERNET.CRC_BYTES, crc32(frame.bytes));
  const fits = bytes.length + ETHERNET.CRC_BYTES <= context.maxFrameBytes;
  const isPosted = fits && queues.post(vsi, queue, {
    bytes: crc ? concat([bytes, crc]) : bytes,
    describe: (length, isLast) => describe(format, isLast ? last(length) : { length }),
  });
  const tally = card.use(counters);
  if (isPosted) tally.frameAtVsi("rx", vsi.number, frame);
  else tally.add("rx_dropped", vsi.number);
}
