/** A port's speeds, FEC and pause in ethtool's terms. */

import type { Task } from "../base/task.ts";
import { parseVersion, type Versions } from "../formats/versions.ts";
import { ABILITY, FEC_OPTIONS, FEC_REQUESTS } from "../protocol/port/phy.ts";
import { type Medium, type PhyType, typesIn } from "../protocol/port/phy-types.ts";
import { type Link, type LinkSource, readPhy } from "./link.ts";

/** ethtool's link mode for each PHY type, in their order: a line for each speed and lane count. */
// deno-fmt-ignore
const MODE_OF_TYPE = [
  3, 3,
  5, 41, 41, 17, 5,
  47, 15, 15,
  48, 48,
  12, 42, 43, 44, 19, 42, 19,
  31, 31, 31, 31, 33, 33, 32, 32, 32, 33, 31,
  24, 25, 26, 23, 25, 24,
  34, 40, 40, 35, 40, 34, 40, 34,
  54, 53, 55, 55, 52, 53, 54,
  38, 37, 39, 36, 38, 38, 37, 38, 38, 36,
  59, 58, 39, 57, 58, 59, 58, 59,
  66, 63, 64, 64, 65, 62, 63, 66,
];
const MODE = {
  AUTONEG: 6,
  TWISTED_PAIR: 7,
  FIBRE: 10,
  PAUSE: 13,
  BACKPLANE: 16,
  FEC_NONE: 49,
  FEC_RS: 50,
  FEC_BASE_R: 51,
} as const;
const FEC = { AUTO: 0x2, OFF: 0x4, RS: 0x8, BASE_R: 0x10 } as const;

interface Connector {
  readonly port: number;
  readonly mode?: number;
  readonly isAdvertised?: boolean;
}

const OTHER: Connector = { port: 0xff };
const FIBRE: Connector = { port: 3, mode: MODE.FIBRE };
const CONNECTORS: Partial<Record<Medium, Connector>> = {
  "short": FIBRE,
  "long": FIBRE,
  "active": FIBRE,
  "copper": { port: 5, mode: MODE.FIBRE, isAdvertised: true },
  "base-t": { port: 0, mode: MODE.TWISTED_PAIR, isAdvertised: true },
  "backplane": { port: 0xef, mode: MODE.BACKPLANE, isAdvertised: true },
};

type Port = LinkSource & { readonly link: Link; readonly versions: Partial<Versions> };

/** With an older API than this, a port offers what its module can do and no more. */
const LENIENT_API = "1.5.2";
/** Linux 6.12 knows no connector for a faster link. */
const FASTEST_KNOWN_MBPS = 100_000;

export interface LinkSettings {
  readonly port: number;
  readonly negotiated: boolean;
  /** Undefined while the link is down. */
  readonly speedMbps?: number;
  /** These three are lists of link modes. */
  readonly supported: readonly number[];
  readonly advertised: readonly number[];
  readonly partner: readonly number[];
}

function apiNumber(version: string): number {
  return parseVersion("fw.mgmt.api", version).reduce((number, field) => number << 8 | field);
}

function when(condition: unknown, ...modes: (number | undefined)[]): number[] {
  return condition ? modes.filter((mode) => mode !== undefined) : [];
}

/** The driver hides the slowest speeds of a fast port. */
function shownTypes({ model }: Port, all: bigint): PhyType[] {
  const types = typesIn(all);
  const isFast = types.some(({ mbps }) => mbps >= 100_000);
  const leastMbps = isFast ? 25_000 : model.media === "sgmii" ? 0 : 1000;
  return types.filter(({ mbps }) => mbps >= leastMbps);
}

export function* linkSettings(port: Port): Task<LinkSettings> {
  const { link } = port;
  const active = yield* readPhy(port, "ACTIVE");
  const media = yield* readPhy(port, "MEDIA");
  const isLenient = apiNumber(port.versions["fw.mgmt.api"]!) >= apiNumber(LENIENT_API);
  const shown = isLenient
    ? shownTypes(port, (yield* readPhy(port, "BOARD")).types)
    : typesIn(media.types);
  const modes = (types: PhyType[]): number[] => types.map(({ index }) => MODE_OF_TYPE[index]);
  // The driver tells the connector from the link, and so knows none while that is down.
  const connector =
    link.speedMbps <= FASTEST_KNOWN_MBPS && link.medium && CONNECTORS[link.medium] || OTHER;
  const both = [MODE.FEC_NONE, ...when(media.autoneg, MODE.AUTONEG)];
  return {
    port: connector.port,
    negotiated: link.negotiated === true,
    speedMbps: link.up ? link.speedMbps : undefined,
    supported: [
      ...modes(shown),
      ...both,
      ...when(true, MODE.PAUSE, connector.mode),
      ...when(media.fec & FEC_OPTIONS.RS, MODE.FEC_RS),
      ...when(media.fec & FEC_OPTIONS.BASE_R, MODE.FEC_BASE_R),
    ],
    advertised: [
      ...modes(shown.filter(({ bit }) => media.types & bit)),
      ...both,
      ...when(connector.isAdvertised, connector.mode),
      ...when(active.fec & FEC_REQUESTS.RS, MODE.FEC_RS),
      ...when(active.fec & FEC_REQUESTS.BASE_R, MODE.FEC_BASE_R),
    ],
    partner: when(link.negotiated, MODE.AUTONEG),
  };
}

export function* fecSettings(port: Port): Task<{ active: number; offered: number }> {
  const { abilities, fec } = yield* readPhy(port, "MEDIA");
  return {
    active: port.link.fec === "rs" ? FEC.RS : port.link.fec ? FEC.BASE_R : FEC.OFF,
    offered: (abilities & ABILITY.AUTO_FEC ? FEC.AUTO : 0) | (fec ? 0 : FEC.OFF) |
      (fec & FEC_OPTIONS.RS ? FEC.RS : 0) | (fec & FEC_OPTIONS.BASE_R ? FEC.BASE_R : 0),
  };
}

export function* pauseSettings(port: Port): Task<Record<"autoneg" | "rx" | "tx", number>> {
  const { abilities, autoneg } = yield* readPhy(port, "ACTIVE");
  return {
    autoneg: Number(autoneg !== 0),
    rx: Number((abilities & ABILITY.RX_PAUSE) !== 0),
    tx: Number((abilities & ABILITY.TX_PAUSE) !== 0),
  };
}
