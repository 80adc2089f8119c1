/** A port's link: its status, and the event that tells of a change. */

import { OPCODE, STATUS } from "../../protocol/descriptor.ts";
import {
  EVENT_MASK,
  LINK,
  LINK_DATA,
  LINK_EVENT,
  LINK_EVENTS,
  LINK_RS_FEC,
  LINK_SPEEDS,
  LINK_STATUS,
} from "../../protocol/params.ts";
import type { Card } from "../card.ts";
import type { Handlers } from "../handler.ts";

export const MAX_FRAME_BYTES = 9728;
const LANES = 4;

function linkData(card: Card, pf: number): Uint8Array {
  const up = card.functions[pf].linkUp;
  return LINK_DATA.encode({
    info: LINK.MEDIA | (up ? LINK.UP | LINK.PORT_UP | LINK.SIGNAL : 0),
    maxFrame: MAX_FRAME_BYTES,
    fec: up ? LINK_RS_FEC : 0,
    speed: up ? 1 << LINK_SPEEDS.indexOf(card.model.linkSpeedMbps) : 0,
  });
}

/** The cable's side of things. The headline comes first, so that the details push it out in a batch. */
export function setLink(card: Card, pf: number, up: boolean): void {
  const port = card.functions[pf];
  if (port.linkUp === up) return;
  port.linkUp = up;
  const detail = (text: string): void => card.log.write("link", "verbose", `port ${pf}: ${text}`);
  card.log.write(
    "link",
    "normal",
    `port ${pf}: link ${up ? `up at ${card.model.linkSpeedMbps} Mb/s` : "down"}`,
  );
  for (let lane = 0; lane < LANES; lane++) {
    detail(`lane ${lane} signal ${up ? "detected" : "lost"}`);
    detail(`lane ${lane} block lock ${up ? "gained" : "lost"}`);
  }
  detail(`MAC ${up ? "started" : "stopped"}`);

  if (!port.linkEventsEnabled || port.linkEventMask & LINK_EVENT.UP_DOWN) return;
  // One event for each request: the driver asks again when it reads the status.
  port.linkEventsEnabled = false;
  port.queues.post({
    opcode: OPCODE.get_link_status,
    status: STATUS.OK,
    params: LINK_STATUS.encode({ port: pf }),
    data: linkData(card, pf),
  });
}

export const linkHandlers: Handlers = {
  get_link_status: {
    buffer: "fill",
    minBytes: LINK_DATA.size,
    run(card, { pf, params, buffer }) {
      const { port, events } = LINK_STATUS.decode(params);
      if (port !== pf) return { status: STATUS.EINVAL };
      const own = card.functions[pf];
      if (events & LINK_EVENTS.DISABLE) own.linkEventsEnabled = events === LINK_EVENTS.ENABLE;
      buffer.set(linkData(card, pf));
      return {
        params: LINK_STATUS.encode({
          port,
          events: own.linkEventsEnabled ? LINK_EVENTS.ARE_ENABLED : 0,
        }),
      };
    },
  },
  set_event_mask: {
    run(card, { pf, params }) {
      const { port, mask } = EVENT_MASK.decode(params);
      if (port !== pf) return { status: STATUS.EINVAL };
      card.functions[pf].linkEventMask = mask;
      return {};
    },
  },
};
