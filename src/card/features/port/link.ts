/** A port's link: its status, and the event that tells of a change. */

import { oneOf } from "../../../base/words.ts";
import { OPCODE } from "../../../protocol/commands.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  EVENT_MASK,
  LINK,
  LINK_DATA,
  LINK_EVENT,
  LINK_EVENTS,
  LINK_RS_FEC,
  LINK_SPEEDS,
  LINK_STATUS,
} from "../../../protocol/port/link.ts";
import type { Feature, Services } from "../../feature.ts";

const MAX_FRAME_BYTES = 9728;
const LANES = 4;

interface State {
  readonly card: Pick<Services, "nvm" | "functions" | "log">;
  readonly ports: { up: boolean; eventsEnabled: boolean; eventMask: number }[];
}

function linkData({ card, ports }: State, pf: number): Uint8Array {
  const { up } = ports[pf];
  return LINK_DATA.encode({
    info: LINK.MEDIA | (up ? LINK.UP | LINK.PORT_UP | LINK.SIGNAL : 0),
    maxFrame: MAX_FRAME_BYTES,
    fec: up ? LINK_RS_FEC : 0,
    speed: up ? 1 << LINK_SPEEDS.indexOf(card.nvm.identity.ports[pf].linkSpeedMbps) : 0,
  });
}

/** The cable's side of things. The headline comes first, so that the details push it out in a batch. */
function setLink(state: State, pf: number, up: boolean): void {
  const { card } = state;
  const port = state.ports[pf];
  if (port.up === up) return;
  port.up = up;
  const detail = (text: string): void => card.log.write("link", "verbose", `port ${pf}: ${text}`);
  card.log.write(
    "link",
    "normal",
    `port ${pf}: link ${up ? `up at ${card.nvm.identity.ports[pf].linkSpeedMbps} Mb/s` : "down"}`,
  );
  for (let lane = 0; lane < LANES; lane++) {
    detail(`lane ${lane} signal ${up ? "detected" : "lost"}`);
    detail(`lane ${lane} block lock ${up ? "gained" : "lost"}`);
  }
  detail(`MAC ${up ? "started" : "stopped"}`);

  if (!port.eventsEnabled || port.eventMask & LINK_EVENT.UP_DOWN) return;
  // One event for each request: the driver asks again when it reads the status.
  port.eventsEnabled = false;
  card.functions[pf].post({
    opcode: OPCODE.get_link_status,
    status: STATUS.OK,
    params: LINK_STATUS.encode({ port: pf }),
    data: linkData(state, pf),
  });
}

export const link: Feature<State> = {
  create: (card) => ({
    card,
    ports: card.functions.map((_, pf) => ({
      up: card.nvm.identity.ports[pf].linkUp,
      eventsEnabled: false,
      eventMask: 0,
    })),
  }),
  capabilities: () => [{ id: CAP.MAX_MTU, number: MAX_FRAME_BYTES }],
  commands: {
    get_link_status(state, { pf, params, buffer }) {
      const { port, events } = LINK_STATUS.decode(params);
      if (port !== pf) return { status: STATUS.EINVAL };
      const own = state.ports[pf];
      if (events & LINK_EVENTS.DISABLE) own.eventsEnabled = events === LINK_EVENTS.ENABLE;
      buffer.set(linkData(state, pf));
      return {
        params: LINK_STATUS.encode({
          port,
          events: own.eventsEnabled ? LINK_EVENTS.ARE_ENABLED : 0,
        }),
      };
    },
    set_event_mask({ ports }, { pf, params }) {
      const { port, mask } = EVENT_MASK.decode(params);
      if (port !== pf) return { status: STATUS.EINVAL };
      ports[pf].eventMask = mask;
      return {};
    },
  },
  controls: {
    link: {
      read: ({ ports }, pf) => ports[pf].up ? "up\n" : "down\n",
      write: (state, { pf, text }) => setLink(state, pf, oneOf(text, ["up", "down"]) === "up"),
    },
  },
  resetFunction({ ports }, pf) {
    ports[pf].eventsEnabled = false;
    ports[pf].eventMask = 0;
  },
};
