/** What a port's PHY can do, and what a driver has told it to do. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const GET_PHY_CAPS = new Layout(16, { report: [2, 2] });
export const REPORT = { BOARD: 0x0, MEDIA: 0x2, ACTIVE: 0x4, DEFAULT: 0x8 } as const;
export const REPORT_MASK = 0xe;

/** Both begin with a set of PHY types. */
export const PHY_CAPS = new Layout(560, { abilities: [16, 1], autoneg: [17, 1], fec: [34, 1] });
export const PHY_CONFIG = new Layout(24, { abilities: [16, 1], autoneg: [17, 1], fec: [22, 1] });

export interface PhySettings {
  readonly types: bigint;
  readonly abilities: number;
  readonly autoneg: number;
  readonly fec: number;
}

export const ABILITY = {
  TX_PAUSE: 0x01,
  RX_PAUSE: 0x02,
  LINK: 0x08,
  /** In a configuration: it takes effect now, and not at the next restart of the link. */
  AT_ONCE: 0x20,
  AUTO_FEC: 0x80,
} as const;
export const AUTONEG = { CLAUSE_28: 0x2, CLAUSE_73: 0x4 } as const;
/** Each is several bits: for offering it and for asking for it, at various speeds. */
export const FEC_OPTIONS = { BASE_R: 0x8b, RS: 0x54 } as const;
export const FEC_REQUESTS = { BASE_R: 0x0a, RS: 0x14 } as const;

export const RESTART_LINK = new Layout(16, { port: [0, 1], flags: [2, 1] });
export const RESTART = { RESTART: 0x2, ENABLE: 0x4 } as const;

export const PHY_COMMANDS = {
  get_phy_caps: {
    opcode: 0x0600,
    buffer: "fill",
    minBytes: PHY_CAPS.size,
    meaning: "reading the PHY's speeds and settings",
    sentBy: "a probe, ip link set up, each change of the link, and ethtool",
    failure: "the driver does not come up, the link stays down, or ethtool fails",
  },
  set_phy_cfg: {
    opcode: 0x0601,
    buffer: "read",
    minBytes: PHY_CONFIG.size,
    meaning: "setting the PHY's speeds, FEC and pause",
    sentBy: "ethtool -s, -A and --set-fec, and plugging a module in",
    failure: "ethtool fails, or the link stays down",
  },
  restart_an: {
    opcode: 0x0605,
    meaning: "restarting the link or turning it off",
    sentBy: "ethtool -r, and pulling the module out",
    failure: "nothing: the driver goes on",
  },
} satisfies Commands;
