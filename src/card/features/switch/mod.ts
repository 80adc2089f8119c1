import { type Feature, type Services, stateless } from "../../feature.ts";

/** The model has no filters, so there is nothing to clear. */
const filters: Feature<Services> = { create: stateless, commands: { clear_pf_cfg: () => ({}) } };

export const SWITCH_FEATURES = [filters];
