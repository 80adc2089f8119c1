import { topology } from "./topology.ts";

export const SCHEDULER_FEATURES = [topology];
