/** What a function is attached to, and the clearing of all that it has set up in the switch. */

import { SWITCH_CONFIG, SWITCH_ELEMENT } from "../../../protocol/switch/setup.ts";
import { type Feature, type Services, stateless } from "../../feature.ts";
import { pipeline } from "./pipeline.ts";
import { resources } from "./resources.ts";
import { rules } from "./rules.ts";
import { vsis } from "./vsis.ts";

export const setup: Feature<Services> = {
  create: stateless,
  commands: {
    get_sw_cfg({ use }, { pf, buffer }) {
      // A driver asks this before it loads the package, whose tables are needed from now on.
      use(pipeline);
      SWITCH_ELEMENT.write(buffer, { port: pf, switchId: pf, pf });
      return { params: SWITCH_CONFIG.encode({ count: 1 }), length: SWITCH_ELEMENT.size };
    },
    clear_pf_cfg({ peek }, { pf }) {
      peek(rules)?.of[pf].clear();
      peek(vsis)?.forget(pf);
      peek(resources)?.forget(pf);
      return {};
    },
  },
};
