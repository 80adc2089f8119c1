/** The commands that read and set a port's PHY. */

import {
  ABILITY,
  GET_PHY_CAPS,
  PHY_CAPS,
  PHY_CONFIG,
  type PhySettings,
  REPORT,
  REPORT_MASK,
  RESTART,
  RESTART_LINK,
} from "../../../protocol/port/phy.ts";
import { readTypes, writeTypes } from "../../../protocol/port/phy-types.ts";
import { type Feature, INVALID } from "../../feature.ts";
import { type Port, ports } from "./port.ts";

function reported(port: Port, report: number): PhySettings | undefined {
  switch (report) {
    case REPORT.BOARD:
      return { ...port.defaults, ...port.board.all };
    case REPORT.MEDIA:
    case REPORT.DEFAULT:
      return port.defaults;
    case REPORT.ACTIVE:
      return port.settings;
  }
}

export const phy: Feature<readonly Port[]> = {
  create: ({ use }) => use(ports),
  commands: {
    get_phy_caps(all, { pf, params, buffer }) {
      const settings = reported(all[pf], GET_PHY_CAPS.get(params, "report") & REPORT_MASK);
      if (!settings) return INVALID;
      const { types, abilities, autoneg, fec } = settings;
      buffer.fill(0, 0, PHY_CAPS.size);
      writeTypes(buffer, 0, types);
      PHY_CAPS.write(buffer, { abilities, autoneg, fec });
      return {};
    },
    set_phy_cfg(all, { pf, buffer }) {
      const port = all[pf];
      const { abilities, autoneg, fec } = PHY_CONFIG.decode(buffer);
      const types = readTypes(buffer, 0);
      if (types & ~port.board.all.types) return INVALID;
      port.configured = { types, autoneg, fec, abilities: abilities & ~ABILITY.AT_ONCE };
      port.card.log.write("link", "verbose", `port ${pf}: PHY configured`);
      if (abilities & ABILITY.AT_ONCE) port.retrain();
      return {};
    },
    restart_an(all, { pf, params }) {
      const { port: number, flags } = RESTART_LINK.decode(params);
      if (number !== pf) return INVALID;
      const port = all[pf];
      const others = port.settings.abilities & ~ABILITY.LINK;
      const abilities = flags & RESTART.ENABLE ? others | ABILITY.LINK : others;
      port.configured = { ...port.settings, abilities };
      if (flags & RESTART.RESTART && flags & RESTART.ENABLE) port.retrain();
      else port.update();
      return {};
    },
  },
};
