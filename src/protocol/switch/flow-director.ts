/** Flow director, which steers or drops single flows. */

import { Bits } from "./bits.ts";

export const FLOW_FILTERS = { guaranteed: 2048, shared: 14336 } as const;

/** Each has the guaranteed filters in its low half, and the shared ones in its high half. */
export const FLOW_COUNT = {
  GLQF_FD_SIZE: 0x460010,
  GLQF_FD_CNT: 0x460018,
  VSIQF_FD_CNT: 0x464000,
} as const;

/** Comes before a dummy packet, which has the flow's fields as a reply would. */
export const FILTER_DESCRIPTOR = new Bits(16, {
  queue: [0, 11],
  report: [12, 2],
  counter: [16, 13],
  counts: [29, 2],
  queuePriority: [35, 3],
  drops: [40, 1],
  removes: [68, 1],
  vsi: [78, 10],
});
export const REPORT = { FAILURE: 1, ALWAYS: 2 } as const;

/** A receive descriptor in this format tells how a change of filters went. */
export const FILTER_REPORT_FORMAT = 0x40;
export const FILTER_REPORT = { DONE: 0x1, REMOVAL: 0x2, FAILED: 0x10, NO_PROFILE: 0x20 } as const;
