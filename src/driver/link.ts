/** The port's link, as firmware reports it. */

import { OPCODE } from "../protocol/commands.ts";
import { type AdminEvent } from "../protocol/descriptor.ts";
import {
  EVENT_MASK,
  LINK,
  LINK_DATA,
  LINK_DATA_E830_BYTES,
  LINK_EVENT,
  LINK_EVENTS,
  LINK_RS_FEC,
  LINK_SPEEDS,
  LINK_STATUS,
} from "../protocol/port/link.ts";
import { orElse, type Task } from "../base/task.ts";
import type { Model } from "../formats/models.ts";
import type { Channel } from "./channel.ts";

export interface Link {
  readonly up: boolean;
  /** 0 while the link is down. */
  readonly speedMbps: number;
  readonly rsFec: boolean;
}

/** Whom to ask for a link, and how. */
export interface LinkSource {
  readonly channel: Channel;
  readonly model: Model;
  readonly pf: number;
}

export function decodeLink(data: AdminEvent["data"]): Link {
  const { info, speed, fec } = LINK_DATA.decode(data);
  return {
    up: (info & LINK.UP) !== 0,
    speedMbps: LINK_SPEEDS[Math.log2(speed)] ?? 0,
    rsFec: fec === LINK_RS_FEC,
  };
}

export function* readLink(
  { channel, model, pf }: LinkSource,
  { events }: { events: boolean },
): Task<Link> {
  const params = LINK_STATUS.encode({
    port: pf,
    events: events ? LINK_EVENTS.ENABLE : LINK_EVENTS.DISABLE,
  });
  const length = model.family === "e830" ? LINK_DATA_E830_BYTES : LINK_DATA.size;
  return decodeLink((yield* channel.fetch(OPCODE.get_link_status, length, params)).buffer);
}

/** Asks for the next event too. If firmware does not answer, the link stays as it was last known. */
export function* refreshLink(port: LinkSource & { link: Link }): Task {
  port.link = yield* orElse(readLink(port, { events: true }), port.link);
}

export function* enableLinkEvents(port: LinkSource): Task {
  const wanted = LINK_EVENT.UP_DOWN | LINK_EVENT.NO_MEDIA | LINK_EVENT.BAD_MODULE |
    LINK_EVENT.PHY_LOAD;
  yield* port.channel.send(OPCODE.set_event_mask, {
    params: EVENT_MASK.encode({ port: port.pf, mask: ~wanted }),
  });
  yield* readLink(port, { events: true });
}

export function linkMessage({ up, speedMbps, rsFec }: Link): string {
  if (!up) return "NIC Link is Down";
  const fec = rsFec ? "RS-FEC" : "NONE";
  return `NIC Link is up ${
    speedMbps / 1000
  } Gbps Full Duplex, Requested FEC: ${fec}, Negotiated FEC: ${fec}, ` +
    "Autoneg Advertised: Off, Autoneg Negotiated: False, Flow Control: None";
}
