import { dcb } from "./dcb.ts";
import { topology } from "./topology.ts";
import { tree } from "./tree.ts";

export const SCHEDULER_FEATURES = [topology, tree, dcb];
