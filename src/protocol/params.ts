/** The parameters and buffers of each command, shared by driver and firmware. */

import { Layout } from "../base/layout.ts";

export const GET_VERSION = new Layout(16, {
  build: [4, 4],
  major: [9, 1],
  minor: [10, 1],
  patch: [11, 1],
  apiMajor: [13, 1],
  apiMinor: [14, 1],
  apiPatch: [15, 1],
});

export const DRIVER_VERSION = new Layout(16, { major: [0, 1], minor: [1, 1], build: [2, 1] });
export const QUEUE_SHUTDOWN = new Layout(16, { unloading: [0, 1] });
export const CLEAR_PXE = new Layout(16, { rxCount: [0, 1] });

export const RESOURCE = new Layout(16, {
  id: [0, 2],
  access: [2, 2],
  timeoutMs: [4, 4],
  globalStatus: [12, 2],
});
export const RESOURCE_ID = { NVM: 1, GLOBAL_CONFIG: 4 } as const;
export const ACCESS = { READ: 1, WRITE: 2 } as const;
export const GLOBAL_LOCK = { GRANTED: 0, IN_PROGRESS: 1, DONE: 2 } as const;
/** The longest that firmware lets a lock be held. */
export const HOLD_MS = { NVM_READ: 3000, NVM_WRITE: 180_000, GLOBAL_CONFIG: 3000 } as const;

export const LIST_CAPS = new Layout(16, { count: [4, 4] });
export const CAPABILITY = new Layout(32, { id: [0, 2], major: [2, 1], number: [4, 4] });
export const CAP = {
  VALID_FUNCTIONS: 0x05,
  MAX_MTU: 0x47,
  PCIE_RESET_AVOIDANCE: 0x76,
  RESET_RESTRICT: 0x77,
  NVM_MGMT: 0x80,
  TX_TOPOLOGY: 0x85,
} as const;
export const CAP_UNIFIED_UPDATE = 0x08;

export const MAC_READ = new Layout(16, { flags: [0, 2], count: [4, 1] });
export const MAC_ENTRY = new Layout(8, { port: [0, 1], type: [1, 1] });
export const MAC_ADDRESS_OFFSET = 2;
export const MAC_LAN_VALID = 0x10;

export const SCHED_RESOURCES = new Layout(320, { physicalLayers: [0, 2], layers: [2, 2] });
export const TX_TOPOLOGY = new Layout(16, { setFlags: [0, 1], getFlags: [1, 1] });
export const TOPOLOGY = { FROM_RAM: 0x02, LOAD_NEW: 0x10, ISSUED: 0x20, GET_RAM: 2 } as const;

export const LINK_STATUS = new Layout(16, { port: [0, 1], events: [2, 2] });
export const LINK_EVENTS = { DISABLE: 2, ENABLE: 3, ARE_ENABLED: 1 } as const;
export const LINK_DATA = new Layout(32, {
  info: [2, 1],
  autoneg: [3, 1],
  maxFrame: [6, 2],
  fec: [8, 1],
  speed: [10, 2],
});
export const LINK_DATA_E830_BYTES = 56;
export const LINK = { UP: 0x01, PORT_UP: 0x20, MEDIA: 0x40, SIGNAL: 0x80 } as const;
export const LINK_RS_FEC = 0x02;
/** Bit N of the speed field stands for this many Mb/s. */
export const LINK_SPEEDS = [10, 100, 1000, 2500, 5000, 10e3, 20e3, 25e3, 40e3, 50e3, 100e3, 200e3];
export const EVENT_MASK = new Layout(16, { port: [0, 1], mask: [8, 2] });
export const LINK_EVENT = {
  UP_DOWN: 0x2,
  NO_MEDIA: 0x4,
  BAD_MODULE: 0x100,
  PHY_LOAD: 0x1000,
} as const;

export const NVM = new Layout(16, {
  offset: [0, 3],
  flags: [3, 1],
  module: [4, 2],
  length: [6, 2],
});
export const NVM_MAX_OFFSET = 0xffffff;
export const NVM_ERASE_LENGTH = 0xffff;
export const NVM_FLAG = {
  LAST: 0x01,
  SPECIAL_UPDATE: 0x40,
  REVERT: 0x40,
  FLASH_ONLY: 0x80,
  /** In the reply to an activation. */
  EMP_RESET_ALLOWED: 0x01,
  /** In the completion of an NVM image's last block. */
  RESET_LEVEL: 0x03,
} as const;
export const PRESERVE = { NOTHING: 0x00, ALL: 0x02, IDENTIFIERS: 0x06, MASK: 0x06 } as const;

export const PASS_COMPONENT = new Layout(16, { response: [0, 1], code: [1, 1], transfer: [3, 1] });
export const TRANSFER = { START: 1, MIDDLE: 2, END: 4 } as const;
export const COMPONENT_RESPONSE = { ACCEPTED: 0, DOWNGRADE: 1, REJECTED: 2 } as const;
export const COMPONENT_CODE = { STAMP_LOWER: 2, CONFLICT: 4, NOT_SUPPORTED: 6 } as const;
/** The version string follows. */
export const COMPONENT_TABLE = new Layout(11, {
  classification: [0, 2],
  id: [2, 2],
  stamp: [5, 4],
  versionType: [9, 1],
  versionLength: [10, 1],
});

export const DOWNLOAD_PACKAGE = new Layout(16, { last: [0, 1] });
/** The list is a 32-bit count and up to four of these; the first 36 bytes are the DDP metadata. */
export const PACKAGE_INFO = new Layout(40, {
  inNvm: [36, 1],
  active: [37, 1],
  activeAtBoot: [38, 1],
});
export const PACKAGE_LIST_BYTES = 4 + 4 * PACKAGE_INFO.size;

export const FW_LOG = new Layout(16, { flags: [0, 1], resolution: [4, 2], moduleCount: [6, 2] });
export const FW_LOG_ENTRY = new Layout(4, { module: [0, 2], level: [2, 1] });
export const FW_LOG_FLAG = {
  UART: 0x01,
  ADMINQ: 0x02,
  REGISTERED: 0x04,
  SET_VALID: 0x08,
  /** In 0xFF31. */
  REGISTER: 0x01,
  /** In 0xFF32. */
  QUERY: 0x04,
} as const;
export const FW_LOG_RESOLUTION = { MIN: 1, MAX: 128 } as const;
