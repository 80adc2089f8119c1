/** MSI-X, and the registers that lead a cause to a vector. */

export const PF_VECTORS = 1024;

/** Offsets in an entry of the MSI-X table. */
export const MSIX_ENTRY = { SIZE: 16, DATA: 8, CONTROL: 12 } as const;
export const MSIX_ENTRY_MASKED = 0x1;

export const PFINT = {
  MBX_CTL: 0x16b280,
  SB_CTL: 0x16b600,
  FW_CTL: 0x16c800,
  OICR_ENA: 0x16c900,
  /** The other causes that have come about. A read clears them. */
  OICR: 0x16ca00,
  OICR_CTL: 0x16ca80,
} as const;

/** In each register that controls a cause. */
export const CAUSE_CONTROL = { VECTOR: 0x7ff, ENABLE: 2 ** 30 } as const;

export const OTHER_CAUSE = {
  TX_TIMESTAMP: 2 ** 11,
  MALICIOUS_DRIVER: 2 ** 19,
  GLOBAL_RESET: 2 ** 20,
  VF_RESET: 2 ** 29,
  SOFTWARE: 2 ** 31,
} as const;

/** One for each vector, four bytes apart. */
export const GLINT_DYN_CTL = 0x160000;
export const DYNAMIC_CONTROL = {
  /** Lets the vector fire once. */
  ARM: 0x1,
  TRIGGER: 0x4,
  /** `ARM` is not looked at. */
  KEEP_ARMING: 2 ** 31,
} as const;
