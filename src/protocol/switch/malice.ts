/** Malicious driver detection: the registers that tell who broke a queue's rules, and how. */

/** The first event since the driver cleared it. */
export const MALICE_EVENT = { QUEUE: 0, VF: 15, PF: 23, TYPE: 26, VALID: 2 ** 31 } as const;

/** For each direction: the event, and the flags for the PF and for each of its VFs. */
export const MALICE_REGISTERS = {
  transmit: { event: [0xfc068, 0xfccc0], pf: [0xfc000, 0xfcc00], vf: 0xfb800 },
  receive: { event: [0x294c00], pf: [0x294280], vf: 0x294400 },
} as const;

/** The types of event for a transmit queue. A receive queue has only `UNREACHABLE`. */
export const OFFENCE = {
  BAD_DESCRIPTOR: 0,
  UNREACHABLE: 1,
  TAIL_BEYOND_RING: 4,
  TOO_MANY_BUFFERS: 5,
  BAD_SIZE: 7,
  BAD_SEGMENTS: 8,
} as const;
export type Offence = keyof typeof OFFENCE;
