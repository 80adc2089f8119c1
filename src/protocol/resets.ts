/** The registers that start a reset and tell of one. */

export const RESET_REGISTER = {
  PFGEN_CTRL: 0x91000,
  GLNVM_ULD: 0xb6008,
  GLGEN_RSTCTL: 0xb8180,
  GLGEN_RSTAT: 0xb8188,
  GLGEN_RTRIG: 0xb8190,
} as const;

export const PF_RESET = 0x1;
export const RESET_TRIGGER = { CORER: 0x1, GLOBR: 0x2 } as const;
export const RESET_STATE_MASK = 0x3;
export const RESET_TYPE_SHIFT = 2;
export const RESET_TYPE = { POWER: 0, CORER: 1, GLOBR: 2, EMPR: 3 } as const;
/** In GLNVM_ULD: every unit has loaded its settings from the flash. */
export const ALL_UNITS_LOADED = 0x73b;
