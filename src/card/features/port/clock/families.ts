/** Where each family's PHYs have their timers and time stamps. Linux 6.12 has no PTP for an E830. */

import type { Family } from "../../../../formats/models.ts";
import { LANES, QUAD } from "../../../../protocol/port/board.ts";
import { SIDEBAND_DEVICE } from "../../../../protocol/port/clock.ts";
import { LINK_FEC } from "../../../../protocol/port/link.ts";
import type { Port } from "../port.ts";
import {
  LaneTimer,
  orderOf,
  type PhyParts,
  type Phys,
  placeOf,
  type Registers,
  SLOT_BYTES,
  StampMemory,
} from "./phy.ts";
import { Timer } from "./timer.ts";

const E810 = {
  COMMAND: 0x0300_0344,
  ENABLE: 0x0300_0348,
  TIME: 0x0300_0368,
  ADJUSTMENT: 0x0300_0378,
  STAMPS: 0x0309_0000,
  PORT_STRIDE: 0x1000,
} as const;

/** One timer serves all ports. */
function e810({ registers, crystal }: PhyParts): Phys {
  const at = (address: number): number => placeOf(SIDEBAND_DEVICE.PHY, address);
  const timer = new Timer(crystal);
  return {
    execute(ticks) {
      const [time, adjustment] = [E810.TIME, E810.ADJUSTMENT].map((a) => registers.getPair(at(a)));
      timer.obey(orderOf(registers.get(at(E810.COMMAND)), time, adjustment), ticks);
    },
    timerOf: () => registers.get(at(E810.ENABLE)) & 1 ? timer : undefined,
    keep(stamp, { pf, index }) {
      registers.setPair(
        at(E810.STAMPS + pf * E810.PORT_STRIDE + index * SLOT_BYTES),
        BigInt(stamp),
      );
      return pf;
    },
  };
}

const PLL = { ENABLED: 2 ** 24, LOCKED: 2 ** 12 } as const;

/** The clock generator's PLL locks as soon as it is enabled. */
function addPll(registers: Registers, { control, status }: Record<string, number>): void {
  const at = (address: number): number => placeOf(SIDEBAND_DEVICE.CLOCK_GENERATOR, address);
  registers.onRead(at(status), () => registers.get(at(control)) & PLL.ENABLED ? PLL.LOCKED : 0);
}

const E822_LANE = {
  increment: 0x410,
  command: 0x448,
  operand: 0x44c,
  tx: 0x45c,
  rx: 0x47c,
  txCapture: 0x4b4,
  rxCapture: 0x4d8,
} as const;
const E822 = {
  LANE_STRIDE: 0x2000,
  FIRST_LANES: [0x8_0000, 0x10_6000],
  OFFSETS_VALID: [0x4d4, 0x4f8],
  LINK_SPEED: 0x4fc,
  QUADS: [0x9_4000, 0x11_4000],
  RESET: 0x618,
  STAMPS: 0xa00,
  CONFIG: 0xc08,
  INTERRUPTS_ON: 0x8000,
  STATUS: 0xcf0,
  FIFOS: [0xcf8, 0xcfc],
  BOTH_FIFOS_EMPTY: 0x1004,
} as const;
const E822_SPEEDS = [1000, 10_000, 25_000, 40_000, 50_000, 100_000];

function e822LinkSpeed({ speedMbps, link }: Port): number {
  const fec = link?.fec === LINK_FEC.BASE_R ? 1 : link?.fec ? 2 : 0;
  return Math.max(0, E822_SPEEDS.indexOf(speedMbps)) | fec << 3;
}

/** Four lanes share a memory of stamps, and the clock's owner gets all interrupts. */
function e822(parts: PhyParts): Phys {
  const { registers, ports } = parts;
  addPll(registers, { control: 0x60, status: 0x370 });
  // The second quad's lanes go downwards.
  const baseOf = (lane: number): number =>
    placeOf(
      SIDEBAND_DEVICE.PHY,
      lane < QUAD
        ? E822.FIRST_LANES[0] + lane * E822.LANE_STRIDE
        : E822.FIRST_LANES[1] - (lane - QUAD) * E822.LANE_STRIDE,
    );
  const timers = Array.from(
    { length: LANES },
    (_, i) => new LaneTimer(parts, baseOf(i), E822_LANE),
  );
  for (const { port, lane } of ports) {
    registers.onRead(baseOf(lane) + E822.LINK_SPEED, () => e822LinkSpeed(port));
    for (const valid of E822.OFFSETS_VALID) {
      registers.onRead(baseOf(lane) + valid, () => Number(port.up));
    }
  }
  const quads = E822.QUADS.map((address) => {
    const base = placeOf(SIDEBAND_DEVICE.PHY, address);
    const status = base + E822.STATUS;
    for (const fifos of E822.FIFOS) registers.onRead(base + fifos, () => E822.BOTH_FIFOS_EMPTY);
    registers.onWrite(base + E822.RESET, (value) => value & 1 && registers.setPair(status, 0n));
    return { base, memory: new StampMemory(registers, { slots: base + E822.STAMPS, status }) };
  });
  return {
    execute: (ticks) => timers.forEach((timer) => timer.execute(ticks)),
    timerOf: (pf, direction) => timers[ports[pf].lane].ifReady(direction),
    keep(stamp, { pf, index }) {
      const { base, memory } = quads[Math.floor(ports[pf].lane / QUAD)];
      memory.keep(stamp, index);
      return registers.get(base + E822.CONFIG) & E822.INTERRUPTS_ON ? 0 : undefined;
    },
  };
}

const E825_LANE = {
  increment: 0x8,
  command: 0x40,
  operand: 0x44,
  tx: 0x54,
  rx: 0x74,
  txCapture: 0x78,
  rxCapture: 0x8c,
} as const;
const E825 = {
  REVISION: 0x8_5000,
  THIS_REVISION: 0x1_0200,
  LANES: 0x9_2000,
  LANE_STRIDE: 0x98,
  STATUS: 0x80,
  CONFIG: 0x88,
  INTERRUPTS_ON: 0x40,
  DESKEW: 0x94,
  DESKEW_VALID: 0x400,
  STAMPS: 0x9_3000,
  STAMPS_STRIDE: 0x200,
} as const;

/** Two PHYs of four lanes, each lane with a memory of its own. */
function e825c(parts: PhyParts): Phys {
  const { registers, ports } = parts;
  addPll(registers, { control: 0x5c, status: 0x3f0 });
  const lanes = Array.from({ length: LANES }, (_, lane) => {
    const phy = placeOf(lane < QUAD ? SIDEBAND_DEVICE.PHY : SIDEBAND_DEVICE.SECOND_PHY, 0);
    const base = phy + E825.LANES + lane % QUAD * E825.LANE_STRIDE;
    const slots = phy + E825.STAMPS + lane % QUAD * E825.STAMPS_STRIDE;
    registers.onRead(phy + E825.REVISION, () => E825.THIS_REVISION);
    registers.onRead(base + E825.DESKEW, () => E825.DESKEW_VALID);
    const memory = new StampMemory(registers, { slots, status: base + E825.STATUS });
    return { base, memory, timer: new LaneTimer(parts, base, E825_LANE) };
  });
  return {
    execute: (ticks) => lanes.forEach(({ timer }) => timer.execute(ticks)),
    timerOf: (pf, direction) => lanes[ports[pf].lane].timer.ifReady(direction),
    keep(stamp, { pf, index }) {
      const { base, memory } = lanes[ports[pf].lane];
      memory.keep(stamp, index);
      return registers.get(base + E825.CONFIG) & E825.INTERRUPTS_ON ? pf : undefined;
    },
  };
}

interface ClockFamily {
  readonly hz: number;
  readonly devices: readonly number[];
  /** A driver is told of the clock only once `sim/clock` was written. */
  readonly isOptional?: boolean;
  build(parts: PhyParts): Phys;
}

const { PHY, SECOND_PHY, CLOCK_GENERATOR } = SIDEBAND_DEVICE;

export const CLOCK_FAMILIES: Readonly<Partial<Record<Family, ClockFamily>>> = {
  e810: { hz: 812_500_000, devices: [PHY], build: e810 },
  // With this clock, Linux 6.12 panics at a `devlink dev reload` while a link is up.
  e822: { hz: 823_437_500, devices: [PHY, CLOCK_GENERATOR], build: e822, isOptional: true },
  e825c: { hz: 800_000_000, devices: [PHY, SECOND_PHY, CLOCK_GENERATOR], build: e825c },
};
