/** A port's link as a driver learns of it: its status, and the event that tells of a change. */

import { oneOf } from "../../../base/words.ts";
import { OPCODE } from "../../../protocol/commands.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import {
  EVENT_MASK,
  LINK,
  LINK_DATA,
  LINK_EVENT,
  LINK_EVENTS,
  LINK_SPEEDS,
  LINK_STATUS,
  LINK_TYPE_OFFSET,
  MODULE_POWER_UNSUPPORTED,
  NEGOTIATED,
  TEMPERATURE_ALARM,
  UNSUPPORTED_MEDIA,
} from "../../../protocol/port/link.ts";
import { writeTypes } from "../../../protocol/port/phy-types.ts";
import { type Feature, INVALID } from "../../feature.ts";
import { type Port, ports } from "./port.ts";

function linkData(port: Port): Uint8Array {
  const { link, media } = port;
  const data = LINK_DATA.encode({
    conflict: media?.flaw === "unsupported" ? UNSUPPORTED_MEDIA : 0,
    configError: media?.flaw === "overpowered" ? MODULE_POWER_UNSUPPORTED : 0,
    info: (media ? LINK.MEDIA : 0) | (link ? LINK.UP | LINK.PORT_UP | LINK.SIGNAL : 0),
    autoneg: (media && !media.flaw ? NEGOTIATED.QUALIFIED_MODULE : 0) |
      (link?.negotiated ? NEGOTIATED.COMPLETED | NEGOTIATED.PARTNER_ABLE : 0) |
      (link?.fec ? NEGOTIATED.FEC : 0) |
      (link?.txPause ? NEGOTIATED.TX_PAUSE : 0) |
      (link?.rxPause ? NEGOTIATED.RX_PAUSE : 0),
    alarms: port.isObstructed("heat") ? TEMPERATURE_ALARM : 0,
    maxFrame: port.maxFrameBytes,
    fec: link?.fec,
    speed: link && 1 << LINK_SPEEDS.indexOf(link.type.mbps),
  });
  if (link) writeTypes(data, LINK_TYPE_OFFSET, link.type.bit);
  return data;
}

/** Which of `LINK_EVENT` lie between two states. */
function eventsBetween(before: Uint8Array, after: Uint8Array): number {
  const [a, b] = [LINK_DATA.decode(before), LINK_DATA.decode(after)];
  return (a.speed !== b.speed ? LINK_EVENT.UP_DOWN : 0) |
    ((a.info ^ b.info) & LINK.MEDIA ? LINK_EVENT.NO_MEDIA : 0) |
    (a.conflict !== b.conflict || a.configError !== b.configError ? LINK_EVENT.BAD_MODULE : 0);
}

/** What one function's driver has asked for and been told. */
class Reporter {
  readonly port: Port;
  eventsEnabled = false;
  eventMask = 0;
  #known: Uint8Array;
  /**
   * The state that an event told of holds until it is read. On a card every state lasts long enough
   * for that, but here a link may be back before the driver has seen it go.
   */
  #isHeld = false;

  constructor(port: Port) {
    this.port = port;
    this.#known = linkData(port);
    port.onChange(() => this.tell());
  }

  read(): Uint8Array {
    if (!this.#isHeld) this.#known = linkData(this.port);
    this.#isHeld = false;
    return this.#known;
  }

  tell(): void {
    if (!this.eventsEnabled) return;
    const { card, pf } = this.port;
    const data = linkData(this.port);
    if (!(eventsBetween(this.#known, data) & ~this.eventMask)) return;
    // One event for each request: the driver asks again when it reads the status.
    this.eventsEnabled = false;
    this.#known = data;
    this.#isHeld = card.functions[pf].post({
      opcode: OPCODE.get_link_status,
      status: STATUS.OK,
      params: LINK_STATUS.encode({ port: pf }),
      data,
    });
  }

  reset(): void {
    this.eventsEnabled = this.#isHeld = false;
    this.eventMask = 0;
  }
}

export const link: Feature<readonly Reporter[]> = {
  create: ({ use }) => use(ports).map((port) => new Reporter(port)),
  commands: {
    get_link_status(reporters, { pf, params, buffer }) {
      const { port, events } = LINK_STATUS.decode(params);
      if (port !== pf) return INVALID;
      const own = reporters[pf];
      if (events & LINK_EVENTS.DISABLE) own.eventsEnabled = events === LINK_EVENTS.ENABLE;
      buffer.set(own.read());
      const reply = { port, events: own.eventsEnabled ? LINK_EVENTS.ARE_ENABLED : 0 };
      own.tell();
      return { params: LINK_STATUS.encode(reply) };
    },
    set_event_mask(reporters, { pf, params }) {
      const { port, mask } = EVENT_MASK.decode(params);
      if (port !== pf) return INVALID;
      reporters[pf].eventMask = mask;
      return {};
    },
  },
  controls: {
    link: {
      read: (reporters, pf) => reporters[pf].port.isObstructed("cable") ? "down\n" : "up\n",
      write(reporters, { pf, text }) {
        const up = oneOf(text, ["up", "down"]) === "up";
        reporters[pf].port.obstruct("cable", up ? undefined : "no signal");
      },
    },
  },
  resetFunction: (reporters, pf) => reporters[pf].reset(),
};
