/** The registers of a pair of control queues: a ring for commands, and one for events. */

export interface RingRegisters {
  readonly baseLow: number;
  readonly baseHigh: number;
  readonly length: number;
  readonly head: number;
  readonly tail: number;
}

export interface QueueRegisters {
  readonly send: RingRegisters;
  readonly receive: RingRegisters;
}

function ring(baseLow: number, step: number): RingRegisters {
  const [baseHigh, length, head, tail] = [1, 2, 3, 4].map((i) => baseLow + i * step);
  return { baseLow, baseHigh, length, head, tail };
}

export const ADMINQ: QueueRegisters = { send: ring(0x80000, 0x100), receive: ring(0x80080, 0x100) };
export const MAILBOX: QueueRegisters = {
  send: ring(0x22e100, 0x80),
  receive: ring(0x22e380, 0x80),
};
export const SIDEBAND: QueueRegisters = {
  send: ring(0x22fc00, 0x80),
  receive: ring(0x22fe80, 0x80),
};

export const QUEUE_LENGTH = {
  MASK: 0x3ff,
  OVERFLOW: 2 ** 29,
  CRITICAL: 2 ** 30,
  ENABLE: 2 ** 31,
} as const;
