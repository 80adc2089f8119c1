/** Whether the Tx scheduler has 9 layers or 5. */

import { selectedLayers, TLV } from "../../../formats/flash/pfa.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  LAYER,
  LAYERS_OFFSET,
  SCHED_RESOURCES,
  TOPOLOGY,
  TX_TOPOLOGY,
} from "../../../protocol/scheduler/topology.ts";
import { type Feature, INVALID, type Services } from "../../feature.ts";
import { locks } from "../locks.ts";

const PHYSICAL_LAYERS = 9;
const FEWER_LAYERS = 5;

export const PROFILES_PER_LAYER = 1024;

/** How many children of one node each layer may have, from the root down. */
export function siblingLimits(layers: number): readonly number[] {
  return layers === PHYSICAL_LAYERS ? [1, 8, 8, 8, 8, 8, 8, 8, 8] : [1, 8, 64, 64, 512];
}

interface State {
  readonly card: Pick<Services, "log" | "nvm" | "use">;
  layers: number;
  /** Set by the driver, and applied by the next core reset. */
  issued?: number;
}

export const topology: Feature<State> = {
  create: (card) => ({ card, layers: PHYSICAL_LAYERS }),
  capabilities: () => [{ id: CAP.TX_TOPOLOGY, number: 1 }],
  commands: {
    query_sched_res({ layers }, { buffer }) {
      SCHED_RESOURCES.write(buffer, { physicalLayers: PHYSICAL_LAYERS, layers });
      siblingLimits(layers).forEach((siblings, number) => {
        const profiles = PROFILES_PER_LAYER;
        const limits = {
          minimumProfiles: profiles,
          maximumProfiles: profiles,
          sharedProfiles: profiles,
        };
        LAYER.write(buffer, { number, siblings, ...limits }, LAYERS_OFFSET + number * LAYER.size);
      });
      return {};
    },
    get_tx_topo({ card, issued }) {
      const wanted = selectedLayers(card.nvm.atPowerOn.pfa().get(TLV.TX_TOPOLOGY));
      const setFlags = (wanted === PHYSICAL_LAYERS ? 0 : TOPOLOGY.LOAD_NEW) |
        (issued ? TOPOLOGY.ISSUED : 0);
      return { params: TX_TOPOLOGY.encode({ setFlags }) };
    },
    set_tx_topo(state, { pf, params, buffer }) {
      if (!state.card.use(locks).global.isHeldBy(pf)) return { status: STATUS.EPERM };
      const loadNew = (TX_TOPOLOGY.get(params, "setFlags") & TOPOLOGY.LOAD_NEW) !== 0;
      if (loadNew !== buffer.length > 0) return INVALID;
      state.issued = loadNew ? FEWER_LAYERS : PHYSICAL_LAYERS;
      state.card.log.write(
        "scheduler",
        "normal",
        `PF ${pf}: ${state.issued} layers from the next core reset`,
      );
      return {};
    },
  },
  resetCard(state, kind) {
    state.layers = kind === "power" ? PHYSICAL_LAYERS : state.issued ?? state.layers;
    state.issued = undefined;
  },
};
