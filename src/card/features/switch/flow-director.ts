/** Flow director. */

import { CAP } from "../../../protocol/firmware.ts";
import { FLOW_FILTERS, FLOW_REGISTER } from "../../../protocol/switch/flow-director.ts";
import { type Feature, type Services, stateless } from "../../feature.ts";

export const flowDirector: Feature<Services> = {
  create: stateless,
  capabilities: () => [
    { id: CAP.FLOW_DIRECTOR, number: FLOW_FILTERS.guaranteed + FLOW_FILTERS.shared },
  ],
  registers: [{
    at: FLOW_REGISTER.GLQF_FD_SIZE,
    read: () => FLOW_FILTERS.shared << 16 | FLOW_FILTERS.guaranteed,
  }],
};
