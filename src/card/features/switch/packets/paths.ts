/** A frame's ways through the switch: from a VSI to others and to the cable, and from the cable in. */

import { DESTINATION } from "../../../../protocol/switch/packets.ts";
import type { Services } from "../../../feature.ts";
import { receiveStamp, stampTransmit } from "../../port/clock/stamps.ts";
import { type Port, ports } from "../../port/port.ts";
import { counters } from "../counters.ts";
import type { TransmitQueue } from "../transmit-queues.ts";
import { type Vsi, vsis } from "../vsis.ts";
import { ETHERNET, Frame } from "./frame.ts";
import { isSpoofed, lookUp, type Route } from "./lookup.ts";
import type { Passage } from "./matching.ts";
import type { Packet } from "./offloads.ts";
import { deliver } from "./receive.ts";
import { addTags } from "./tags.ts";

function padded(frame: Uint8Array): Uint8Array {
  if (frame.length >= ETHERNET.MIN_BYTES) return frame;
  const longer = new Uint8Array(ETHERNET.MIN_BYTES);
  longer.set(frame);
  return longer;
}

/** A privileged VSI may say where a frame goes, whatever the rules are. */
function routeOf(passage: Passage, from: Vsi, { context }: Packet): Route {
  const destination = from.settings.mayChooseDestination ? context?.destination : undefined;
  if (destination === DESTINATION.PORT) return { vsis: [], toPort: true };
  if (destination === DESTINATION.LOCAL) return { ...lookUp(passage), toPort: false };
  if (destination !== DESTINATION.VSI) return lookUp(passage);
  const target = passage.card.use(vsis).of(from.pf, context!.vsi);
  return { vsis: target ? [target] : [], toPort: false };
}

/** Sends one of the frames that a packet has become. */
export function send(
  card: Services,
  bytes: Uint8Array,
  { queue, packet }: { queue: TransmitQueue; packet: Packet },
): void {
  const { vsi: from } = queue;
  const { pf } = from;
  const tally = card.use(counters);
  const tagged = addTags(bytes, from, packet);
  const passage = tagged && { card, pf, from, frame: new Frame(padded(tagged)) };
  if (!passage || isSpoofed(passage, from)) return tally.add("tx_errors", from.number);
  const { frame } = passage;
  tally.frameAtVsi("tx", from.number, frame);

  const port = card.use(ports)[pf];
  const route = routeOf(passage, from, packet);
  const staysInside = port.localForwarding !== "disabled" || !route.vsis.length;
  if (staysInside) { for (const vsi of route.vsis) deliver(passage, vsi, route.queue); }
  if ((staysInside && !route.toPort) || !from.settings.reachesPort) return;
  if (!port.up && !port.macLoopback) return tally.add("tx_dropped_link_down.nic", pf);
  tally.frameAtPort("tx", pf, frame);
  const { context } = packet;
  const arrivalUs = context?.wantsStamp && queue.context.stamps
    ? stampTransmit(card, pf, context.payloadBytes)
    : undefined;
  const far = port.macLoopback ? port : port.far;
  far?.card.scheduler.enter(() => arrive(far, frame, arrivalUs));
}

function arrive({ card, pf, maxFrameBytes }: Port, frame: Frame, atUs?: number): void {
  const tally = card.use(counters);
  if (frame.bytes.length + ETHERNET.CRC_BYTES > maxFrameBytes) {
    return tally.add("rx_oversize.nic", pf);
  }
  tally.frameAtPort("rx", pf, frame);
  const passage = { card, pf, frame, stamp: receiveStamp(card, pf, atUs) };
  const route = lookUp(passage);
  for (const vsi of route.vsis) deliver(passage, vsi, route.queue);
}
