/** The port's link and PHY, as firmware reports them. */

import { orElse, type Task } from "../base/task.ts";
import type { Model } from "../formats/models.ts";
import { OPCODE } from "../protocol/commands.ts";
import type { AdminEvent } from "../protocol/descriptor.ts";
import {
  EVENT_MASK,
  LINK,
  LINK_DATA,
  LINK_DATA_E830_BYTES,
  LINK_EVENT,
  LINK_EVENTS,
  LINK_FEC,
  LINK_SPEEDS,
  LINK_STATUS,
  LINK_TYPE_OFFSET,
  MODULE_POWER_UNSUPPORTED,
  NEGOTIATED,
  UNSUPPORTED_MEDIA,
} from "../protocol/port/link.ts";
import {
  FEC_REQUESTS,
  GET_PHY_CAPS,
  PHY_CAPS,
  type PhySettings,
  REPORT,
} from "../protocol/port/phy.ts";
import { type Medium, readTypes, typeIn } from "../protocol/port/phy-types.ts";
import type { Channel } from "./channel.ts";

export interface Link {
  readonly up: boolean;
  /** 0 while the link is down. */
  readonly speedMbps: number;
  readonly medium?: Medium;
  readonly fec?: "rs" | "base-r";
  readonly negotiated?: boolean;
  readonly txPause?: boolean;
  readonly rxPause?: boolean;
  readonly flaw?: "unsupported" | "overpowered";
}

export const NO_LINK: Link = { up: false, speedMbps: 0 };

export interface LinkSource {
  readonly channel: Channel;
  readonly model: Model;
  readonly pf: number;
}

export function decodeLink(data: AdminEvent["data"]): Link {
  const { info, speed, fec, autoneg, conflict, configError } = LINK_DATA.decode(data);
  const isOverpowered = configError & MODULE_POWER_UNSUPPORTED;
  return {
    up: (info & LINK.UP) !== 0,
    speedMbps: LINK_SPEEDS[Math.log2(speed)] ?? 0,
    medium: typeIn(readTypes(data, LINK_TYPE_OFFSET))?.medium,
    fec: fec === LINK_FEC.BASE_R ? "base-r" : fec ? "rs" : undefined,
    negotiated: (autoneg & NEGOTIATED.COMPLETED) !== 0,
    txPause: (autoneg & NEGOTIATED.TX_PAUSE) !== 0,
    rxPause: (autoneg & NEGOTIATED.RX_PAUSE) !== 0,
    flaw: conflict === UNSUPPORTED_MEDIA
      ? "unsupported"
      : isOverpowered
      ? "overpowered"
      : undefined,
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

export function* enableLinkEvents(port: LinkSource): Task {
  const wanted = LINK_EVENT.UP_DOWN | LINK_EVENT.NO_MEDIA | LINK_EVENT.BAD_MODULE |
    LINK_EVENT.PHY_LOAD;
  yield* port.channel.send(OPCODE.set_event_mask, {
    params: EVENT_MASK.encode({ port: port.pf, mask: ~wanted }),
  });
  yield* readLink(port, { events: true });
}

export function* readPhy({ channel }: LinkSource, report: keyof typeof REPORT): Task<PhySettings> {
  const params = GET_PHY_CAPS.encode({ report: REPORT[report] });
  const { buffer } = yield* channel.fetch(OPCODE.get_phy_caps, PHY_CAPS.size, params);
  return { ...PHY_CAPS.decode(buffer), types: readTypes(buffer, 0) };
}

const FEC_NAMES = { "rs": "RS-FEC", "base-r": "FC-FEC/BASE-R", "none": "NONE" } as const;

/** What the driver says of a link that has come up or gone down. */
export function* linkMessages(port: LinkSource & { link: Link }): Task<string[]> {
  const { link } = port;
  if (!link.up) return ["NIC Link is Down"];
  const phy = yield* orElse(readPhy(port, "ACTIVE"), undefined);
  const { fec = 0, autoneg = 0 } = phy ?? {};
  const requested = fec & FEC_REQUESTS.RS ? "rs" : fec & FEC_REQUESTS.BASE_R ? "base-r" : "none";
  const speed = link.speedMbps < 1000 ? `${link.speedMbps} M` : `${link.speedMbps / 1000} G`;
  const pause = [link.rxPause && "Rx", link.txPause && "Tx"].filter(Boolean).join("/") || "None";
  return [
    ...phy ? [] : ["Get phy capability failed."],
    `NIC Link is up ${speed}bps Full Duplex, Requested FEC: ${FEC_NAMES[requested]}, ` +
    `Negotiated FEC: ${FEC_NAMES[link.fec ?? "none"]}, ` +
    `Autoneg Advertised: ${autoneg ? "On" : "Off"}, ` +
    `Autoneg Negotiated: ${link.negotiated ? "True" : "False"}, Flow Control: ${pause}`,
  ];
}

/** Tells why a module gives no link, if that is the module's fault. */
export function announceModule(
  { link, channel }: LinkSource & { link: Link },
  netdev: string,
): void {
  if (link.flaw === "overpowered") {
    channel.log.err(
      "The module's power requirements exceed the device's power supply. Cannot start link",
    );
  } else if (link.flaw === "unsupported") {
    channel.log.netdevWarn(
      netdev,
      "An unsupported module type was detected. Refer to the Intel(R) Ethernet Adapters and Devices User Guide for a list of supported modules",
    );
  }
}
