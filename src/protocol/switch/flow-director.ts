/** Flow director, which steers or drops single flows. */

export const FLOW_FILTERS = { guaranteed: 2048, shared: 14336 } as const;

/** Each has the guaranteed filters in its low half, and the shared ones in its high half. */
export const FLOW_REGISTER = { GLQF_FD_SIZE: 0x460010 } as const;
