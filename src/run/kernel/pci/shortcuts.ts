/** What a reply tells besides its value, so that the driver's next reads need not come here. */

import { BAR, type Bus } from "../../../protocol/bus.ts";
import { ADMINQ, MAILBOX, SIDEBAND } from "../../../protocol/control-queues.ts";
import { CAUSE_CONTROL, GLINT_DYN_CTL, PFINT } from "../../../protocol/interrupts.ts";
import { SRIOV, SRIOV_CAPABILITY } from "../../../protocol/switch/vf.ts";
import { type Access, CONFIG_SPACE, HARMLESS, REPLY_FLAG } from "./wire.ts";

/** The driver reads it to push its writes out, and never looks at the value. */
const GLGEN_STAT = 0xb612c;
/** Linux tries every number in it, to see whether the VFs' addresses depend on that. */
const NUM_VFS = SRIOV_CAPABILITY.at + SRIOV.offsetOf("numVfs");
const QUEUES = [ADMINQ, MAILBOX, SIDEBAND];
/**
 * What the driver reads after each interrupt, some of it three times. A read changes none of them,
 * and whatever else does is a write, or is followed by an interrupt.
 */
const AFTER_INTERRUPT = [
  PFINT.OICR_ENA,
  GLGEN_STAT,
  ...QUEUES.flatMap(({ send, receive }) => [send.length, receive.length, receive.head]),
];
const LEADS_TO_THEM = new Set([PFINT.OICR, ...QUEUES.map(({ receive }) => receive.length)]);

/** For a read that came straight after a write. */
export function shortcutFlags(read: Access, written: Access): number {
  const is = (access: Access, space: number, offset: number): boolean =>
    access.space === space && access.offset === offset;
  if (read.root !== written.root || read.routingId !== written.routingId) return 0;
  if (is(written, CONFIG_SPACE, NUM_VFS) && read.space === CONFIG_SPACE) {
    return REPLY_FLAG.LONE_REGISTER;
  }
  const pushes = is(written, BAR.REGISTERS, ADMINQ.send.tail) &&
    is(read, BAR.REGISTERS, GLGEN_STAT);
  return pushes ? REPLY_FLAG.ONLY_PUSHES : 0;
}

/** For a read of a whole register, which gave `value`. */
export function steadyRegisters(
  target: Bus,
  { offset, value }: { offset: number; value: number },
): { offset: number; value: number }[] {
  if (offset === ADMINQ.send.head) return [{ offset, value }];
  if (!LEADS_TO_THEM.has(offset)) return [];
  const vector = target.read(PFINT.OICR_CTL) & CAUSE_CONTROL.VECTOR;
  const written = [GLINT_DYN_CTL + 4 * vector, ...QUEUES.map(({ receive }) => receive.tail)];
  return [
    ...AFTER_INTERRUPT.map((offset) => ({ offset, value: target.read(offset) })),
    ...written.map((offset) => ({ offset: offset | HARMLESS, value: 0 })),
  ];
}
