/** Setting up the queues that carry packets. A function counts its queues from 0. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";
import { Bits } from "./bits.ts";

export const CARD_QUEUES = { receive: 2048, transmit: 16384 } as const;
/** The unit of a ring's address and of a receive buffer's size. */
export const RING_UNIT_BYTES = 128;

/** One for each queue, four bytes apart. */
export const QUEUE_REGISTER = {
  QTX_COMM_HEAD: 0xe0000,
  QRX_CTRL: 0x120000,
  QINT_TQCTL: 0x140000,
  QINT_RQCTL: 0x150000,
  QRX_CONTEXT: 0x280000,
  QRX_TAIL: 0x290000,
  QTX_COMM_DBELL: 0x2c0000,
  QRXFLXP_CNTXT: 0x480000,
} as const;
export const QRX_CTRL = { ENABLE: 0x1, IS_ENABLED: 0x4 } as const;
/** From one word of a queue's context to the next. */
export const QRX_CONTEXT_STRIDE = 8192;
export const RING_INDEX_MASK = 0x1fff;

export const RECEIVE_CONTEXT = new Bits(32, {
  head: [0, 13],
  base: [32, 57],
  length: [89, 13],
  bufferUnits: [102, 7],
  hasLongDescriptors: [116, 1],
  stripsCrc: [117, 1],
  firstTagInL2tag1: [119, 1],
  maxFrameBytes: [174, 14],
});

export const TRANSMIT_CONTEXT = new Bits(22, {
  base: [0, 57],
  vsi: [80, 10],
  stamps: [90, 1],
  length: [135, 13],
});

export const ADD_QUEUES = new Layout(16, { groups: [0, 1] });
/** `count` of `NEW_QUEUE` follow. */
export const NEW_GROUP = new Layout(8, { parentTeid: [0, 4], count: [4, 1] });
export const NEW_QUEUE = new Layout(48, {
  queue: [0, 2],
  teid: [4, 4],
  context: [8, 22],
  element: [32, 16],
});

export const DISABLE_QUEUES = new Bits(16, { reason: [0, 2], groups: [8, 8], vf: [16, 10] });
export const FOR_VF_RESET = 2;
/** The queues follow, of two bytes each, and then padding. */
export const OLD_GROUP = new Layout(6, { count: [4, 1] });
export const OLD_GROUP_ALIGNMENT = 4;

export const MOVE_QUEUES = new Layout(16, { count: [1, 1] });
/** `count` of `MOVED_QUEUE` follow. */
export const MOVE_GROUP = new Layout(8, { parentTeid: [4, 4] });
export const MOVED_QUEUE = new Layout(8, { queue: [0, 2], teid: [4, 4] });

export const QUEUE_COMMANDS = {
  add_txqs: {
    opcode: 0x0c30,
    buffer: "read",
    minBytes: NEW_GROUP.size + NEW_QUEUE.size,
    meaning: "starting a transmit queue",
    sentBy: "a probe, a rebuild, and ip link set up",
    failure: "the interface does not come up",
  },
  dis_txqs: {
    opcode: 0x0c31,
    buffer: "optional",
    meaning: "stopping a transmit queue",
    sentBy: "ip link set down, an unbind, and a reset of a VF",
    failure: "the driver logs it and goes on",
  },
  cfg_txqs: {
    opcode: 0x0c32,
    buffer: "read",
    minBytes: MOVE_GROUP.size + MOVED_QUEUE.size,
    meaning: "moving transmit queues in the scheduler",
    sentBy: "bonding ports that have VFs",
    failure: "the VFs do not follow the bond",
  },
} satisfies Commands;
