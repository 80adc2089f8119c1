import { cable } from "./cable.ts";
import { counters } from "./counters.ts";
import { flowDirector } from "./flow-director.ts";
import { malice } from "./malice.ts";
import { transmit } from "./packets/transmit.ts";
import { pipeline } from "./pipeline.ts";
import { receiveQueues } from "./receive-queues.ts";
import { recipes } from "./recipes.ts";
import { resources } from "./resources.ts";
import { rss } from "./rss.ts";
import { rules } from "./rules.ts";
import { setup } from "./setup.ts";
import { transmitQueues } from "./transmit-queues.ts";
import { trouble } from "./trouble.ts";
import { sriov } from "./vf/sriov.ts";
import { vsis } from "./vsis.ts";

export const SWITCH_FEATURES = [
  setup,
  resources,
  vsis,
  rss,
  recipes,
  rules,
  pipeline,
  flowDirector,
  receiveQueues,
  transmitQueues,
  transmit,
  cable,
  counters,
  malice,
  trouble,
  sriov,
];
