/** What any driver asks first: versions, capabilities, and who it is talking to. */

import { Layout } from "../base/layout.ts";
import type { Commands } from "./command.ts";

/** The number of the function that reads it. */
export const PF_FUNC_RID = 0x9e880;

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

export const LIST_CAPS = new Layout(16, { count: [4, 4] });
export const CAPABILITY = new Layout(32, {
  id: [0, 2],
  major: [2, 1],
  number: [4, 4],
  logicalId: [8, 4],
  physicalId: [12, 4],
});
export const CAP = {
  VALID_FUNCTIONS: 0x05,
  SRIOV: 0x12,
  VF: 0x13,
  VSI: 0x17,
  DCB: 0x18,
  RSS: 0x40,
  RX_QUEUES: 0x41,
  TX_QUEUES: 0x42,
  MSIX: 0x43,
  FLOW_DIRECTOR: 0x45,
  CLOCK: 0x46,
  MAX_MTU: 0x47,
  RDMA: 0x51,
  SENSORS: 0x67,
  PCIE_RESET_AVOIDANCE: 0x76,
  RESET_RESTRICT: 0x77,
  NVM_MGMT: 0x80,
  TX_TOPOLOGY: 0x85,
} as const;
export const CAP_UNIFIED_UPDATE = 0x08;

export const FIRMWARE_COMMANDS = {
  get_ver: {
    opcode: 0x0001,
    underGlobalLock: true,
    meaning: "asking for the firmware's version",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "the driver tries ten more times, and then does not come up",
  },
  driver_ver: {
    opcode: 0x0002,
    buffer: "read",
    meaning: "telling firmware the driver's version",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "the driver does not come up",
  },
  q_shutdown: {
    opcode: 0x0003,
    underGlobalLock: true,
    meaning: "shutting the AdminQ down",
    sentBy: "an unbind, a reload, and a reset that the driver asks for",
    failure: "nothing: the driver goes on",
  },
  list_func_caps: {
    opcode: 0x000a,
    buffer: "fill",
    meaning: "listing the function's capabilities",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "the driver does not come up",
  },
  list_dev_caps: {
    opcode: 0x000b,
    buffer: "fill",
    meaning: "listing the card's capabilities",
    sentBy: "a probe, a rebuild, and devlink dev info, flash and reload",
    failure: "the driver does not come up, or devlink fails",
  },
  clear_pxe_mode: {
    opcode: 0x0110,
    meaning: "taking the port over from the boot agent",
    sentBy: "a probe, and the rebuild after a reset",
    failure: "nothing: the driver goes on",
  },
} satisfies Commands;
