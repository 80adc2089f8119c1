/** Port options: the splits that a card offers, and the choice of one for the next power-on. */

import { STATUS } from "../../../protocol/descriptor.ts";
import {
  GET_PORT_OPTIONS,
  LANES,
  NO_PORT,
  OPTION_IS_VALID,
  OPTION_SPEEDS,
  PORT_OPTION,
} from "../../../protocol/port/board.ts";
import { type Feature, type Services, stateless } from "../../feature.ts";
import { chosenPort } from "./board.ts";
import { splitsAtPowerOn } from "./splits.ts";

export const options: Feature<Services> = {
  create: stateless,
  commands: {
    get_port_options(card, request) {
      const { splits, active } = splitsAtPowerOn(card);
      const lane = chosenPort(request);
      const length = splits.length * PORT_OPTION.size;
      if (lane >= LANES || request.buffer.length < length) return { status: STATUS.EINVAL };
      splits.forEach(({ lanes, maxMbps }, index) => {
        const speed = lanes.includes(lane) ? OPTION_SPEEDS.indexOf(maxMbps) : NO_PORT;
        const entry = PORT_OPTION.encode({ ports: lanes.length, speed });
        request.buffer.set(entry, index * PORT_OPTION.size);
      });
      const params = GET_PORT_OPTIONS.encode({
        count: splits.length,
        active: active | OPTION_IS_VALID,
      });
      return { params, length };
    },
  },
};
