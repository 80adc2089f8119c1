/** Port options: the splits that a card offers, and the choice of one for the next power-on. */

import { OPCODE } from "../../../protocol/commands.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { NVM } from "../../../protocol/nvm.ts";
import {
  GET_PORT_OPTIONS,
  LANES,
  NO_PORT,
  OPTION_IS_VALID,
  OPTION_SPEEDS,
  PORT_OPTION,
  SET_PORT_OPTION,
} from "../../../protocol/port/board.ts";
import { type Feature, INVALID, type Services } from "../../feature.ts";
import { locks } from "../locks.ts";
import { chosenPort } from "./board.ts";
import { activeChoice, type Choice, storeChoice, storedChoice } from "./splits.ts";

interface State {
  readonly card: Pick<Services, "model" | "functions" | "nvm" | "log" | "use">;
  /** What a function has chosen, until it has firmware write that to the flash. */
  readonly chosen: Map<number, Choice>;
}

export const options: Feature<State> = {
  create: (card) => ({ card, chosen: new Map() }),
  commands: {
    get_port_options({ card }, request) {
      const { splits, index, madeWith } = activeChoice(card);
      const lane = chosenPort(request);
      const length = splits.length * PORT_OPTION.size;
      if (lane >= LANES || request.buffer.length < length) return INVALID;
      splits.forEach(({ lanes, maxMbps }, i) => {
        const speed = lanes.includes(lane) ? OPTION_SPEEDS.indexOf(maxMbps) : NO_PORT;
        const entry = PORT_OPTION.encode({ ports: lanes.length, speed });
        request.buffer.set(entry, i * PORT_OPTION.size);
      });
      const stored = storedChoice(card.nvm.flash, card.model);
      const isPending = stored?.madeWith === madeWith && stored.index !== index;
      const params = GET_PORT_OPTIONS.encode({
        count: splits.length,
        active: index | OPTION_IS_VALID,
        pending: isPending ? stored.index | OPTION_IS_VALID : 0,
      });
      return { params, length };
    },
    set_port_option({ card, chosen }, { pf, params }) {
      const choice = { ...activeChoice(card), index: SET_PORT_OPTION.get(params, "option") };
      if (choice.index >= choice.splits.length) return INVALID;
      chosen.set(pf, choice);
      return {};
    },
  },
  // The driver lets go of the flash without waiting for an event, so this write ends at once.
  intercept({ card, chosen }, { pf, opcode, params }) {
    const choice = opcode === OPCODE.nvm_write_activate ? chosen.get(pf) : undefined;
    if (!choice || NVM.get(params, "flags") !== 0) return undefined;
    if (!card.use(locks).nvm.isHeldBy(pf, { write: true })) return { status: STATUS.EPERM };
    chosen.delete(pf);
    const status = card.nvm.commit((shadowRam) => storeChoice(shadowRam, choice));
    if (status !== STATUS.OK) return { status };
    const { lanes, maxMbps } = choice.splits[choice.index];
    card.log.write(
      "link_topo",
      "normal",
      `${lanes.length} x ${maxMbps} Mb/s from the next power-on`,
    );
    return {};
  },
  resetFunction: ({ chosen }, pf) => void chosen.delete(pf),
};
