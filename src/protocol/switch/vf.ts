/** Virtual functions: SR-IOV, the PF's registers for each VF, a VF's own, and the mailbox. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";
import type { QueueRegisters } from "../control-queues.ts";

export const CARD_VFS = 256;
export const VF_DEVICE = 0x1889;
/** How many routing ids the card's first VF lies above function 0. */
export const FIRST_VF_OFFSET = 8;
export const VF_BAR_BYTES = { bar0: 0x20000, bar3: 0x4000 } as const;

export const SRIOV_CAPABILITY = { id: 0x0010, at: 0x160 } as const;
export const SRIOV = new Layout(0x40, {
  control: [0x08, 2],
  initialVfs: [0x0c, 2],
  totalVfs: [0x0e, 2],
  numVfs: [0x10, 2],
  dependsOn: [0x12, 1],
  offset: [0x14, 2],
  stride: [0x16, 2],
  device: [0x1a, 2],
  pageSizes: [0x1c, 4],
  pageSize: [0x20, 4],
  bar0: [0x24, 8],
  bar3: [0x30, 8],
});
export const SRIOV_CONTROL = { ENABLE: 0x1, MEMORY: 0x8, ARI: 0x10 } as const;

/** In the PF's space: one for each of its VFs, four bytes apart. */
export const PER_VF = {
  VPLAN_RX_QBASE: 0x72000,
  VPLAN_RXQ_MAPENA: 0x73000,
  VPLAN_TXQ_MAPENA: 0x73800,
  VFGEN_RSTAT: 0x74000,
  VPGEN_VFRTRIG: 0x90000,
  VPGEN_VFRSTAT: 0x90800,
  VPINT_ALLOC_PCI: 0x9d000,
  VPLAN_TX_QBASE: 0x1d1800,
  VF_MBX_ATQLEN: 0x22a800,
  VF_MBX_ARQLEN: 0x22bc00,
} as const;
/** `last` counts from the first. */
export const QUEUE_BASE = new Layout(4, { first: [0, 2], last: [2, 1] });
export const VECTOR_RANGE = { MASK: 0x7ff, LAST_SHIFT: 12, VALID: 2 ** 31 } as const;
/** A bit for each of the card's VFs that has had a function-level reset. A one clears it. */
export const GLGEN_VFLRSTAT = 0x93a04;

/** In a VF's own space. Those with a count are rows, four bytes apart. */
export const VF_REGISTER = {
  QTX_TAIL: { at: 0x0000, count: 256 },
  QRX_TAIL: { at: 0x2000, count: 256 },
  /** From vector 1 on. */
  DYN_CTLN: { at: 0x3800, count: 64 },
  DYN_CTL0: { at: 0x5c00, count: 1 },
  RSTAT: { at: 0x8800, count: 1 },
} as const;
export const VF_STATE = { RESETTING: 0, RESET_DONE: 1, MASK: 0x3 } as const;

export const VF_MAILBOX: QueueRegisters = {
  send: { baseLow: 0x7c00, baseHigh: 0x7800, length: 0x6800, head: 0x6400, tail: 0x8400 },
  receive: { baseLow: 0x6c00, baseHigh: 0x6000, length: 0x8000, head: 0x7400, tail: 0x7000 },
};
export const MESSAGE_TO_VF = new Layout(16, { vf: [0, 4] });

export const MAILBOX_COMMANDS = {
  send_msg_to_pf: {
    opcode: 0x0801,
    isEvent: true,
    meaning: "delivering a VF's request to its PF",
    sentBy: "a VF's driver",
    failure: "the VF's driver waits, and tries again",
  },
  send_msg_to_vf: {
    opcode: 0x0802,
    buffer: "optional",
    inHardware: true,
    meaning: "answering a VF",
    sentBy: "each request of a VF's driver, and changes of the link",
    failure: "the driver logs it, and the VF's driver waits",
  },
} satisfies Commands;
