/** The commands that set a port's MAC. */

import { CAP } from "../../../protocol/firmware.ts";
import {
  FORWARDING,
  FORWARDING_MODES,
  LOOPBACK_ON,
  MAC_CONFIG,
  MAC_LOOPBACK,
  MAX_FRAME_BYTES,
  PFPM_WUS,
  PORT_PARAMETERS,
} from "../../../protocol/port/mac.ts";
import { type Feature, INVALID } from "../../feature.ts";
import { type Port, ports } from "./port.ts";

const MIN_FRAME_BYTES = 64;

export const mac: Feature<readonly Port[]> = {
  create: ({ use }) => use(ports),
  capabilities: () => [{ id: CAP.MAX_MTU, number: MAX_FRAME_BYTES }],
  // The host never sleeps, so there is never a reason for having woken it.
  registers: [{ at: PFPM_WUS, read: () => 0 }],
  commands: {
    set_port_params(all, { pf, params }) {
      const forwarding = PORT_PARAMETERS.get(params, "forwarding");
      if (!(forwarding & FORWARDING.VALID)) return {};
      const mode = FORWARDING_MODES.at(forwarding & FORWARDING.MODE);
      if (!mode) return INVALID;
      all[pf].localForwarding = mode;
      return {};
    },
    set_mac_cfg(all, { pf, params }) {
      const bytes = MAC_CONFIG.get(params, "maxFrame");
      if (bytes < MIN_FRAME_BYTES || bytes > MAX_FRAME_BYTES) return INVALID;
      all[pf].maxFrameBytes = bytes;
      return {};
    },
    set_mac_lb(all, { pf, params }) {
      const on = (MAC_LOOPBACK.get(params, "mode") & LOOPBACK_ON) !== 0;
      all[pf].macLoopback = on;
      all[pf].card.log.write("link", "normal", `port ${pf}: MAC loopback ${on ? "on" : "off"}`);
      return {};
    },
  },
};
