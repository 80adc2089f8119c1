/** The card's one PTP clock, which function 0 owns, and the sideband to the PHYs' timers. */

import { IcefsError } from "../../../../base/errors.ts";
import { STATUS } from "../../../../protocol/descriptor.ts";
import { CAP } from "../../../../protocol/firmware.ts";
import { LANES } from "../../../../protocol/port/board.ts";
import {
  CARD_CLOCK,
  EXECUTE,
  FUNCTION_CLOCK,
  GLTSYN,
  PFTSYN_SEM,
  SHARED_PARAMETER,
  SHARED_PARAMETERS,
  SIDEBAND_DEVICE,
  SIDEBAND_MESSAGE,
  SIDEBAND_OPERATION,
  SIDEBAND_REPLY,
  TIMER_COMMAND,
} from "../../../../protocol/port/clock.ts";
import {
  type Capability,
  type Feature,
  INVALID,
  type Register,
  type Request,
  type Response,
  type Services,
} from "../../../feature.ts";
import { ports } from "../port.ts";
import { parseQuantity, type Quantity, same } from "../quantity.ts";
import { activeChoice } from "../splits.ts";
import { CLOCK_FAMILIES } from "./families.ts";
import { orderOf, type Phys, placeOf, Registers } from "./phy.ts";
import { Crystal, joinWords, Timer, wordOf } from "./timer.ts";

const OWNER = 0;
const USUAL_HZ = 1e9;
const DRIFT: Quantity = {
  what: "the drift",
  unit: "ppm",
  otherwise: '"on" or "off"',
  units: { ppm: same, ppb: (ppb) => ppb / 1000 },
  min: -10_000,
  max: 10_000,
};

/** What a reset of the card makes anew. */
class Timers {
  readonly source: Timer;
  /** The source timer's registers, which all functions share. */
  readonly own = new Registers();
  readonly sideband = new Registers();
  readonly phys?: Phys;
  readonly shared = new Uint32Array(SHARED_PARAMETERS);
  lockedBy?: number;
  /** A read of the low word holds the others, so that they belong together. */
  latched = 0n;

  constructor(card: Services, crystal: Crystal, source = new Timer(crystal)) {
    this.source = source;
    const { splits, index } = activeChoice(card);
    this.phys = CLOCK_FAMILIES[card.model.family]?.build({
      crystal,
      registers: this.sideband,
      ports: card.use(ports).map((port, pf) => ({ port, lane: splits[index].lanes[pf] })),
    });
  }
}

interface State {
  readonly card: Services;
  readonly crystal: Crystal;
  timers: Timers;
  /** Whether the capabilities name the clock. */
  isOffered: boolean;
}

function isOfferedAtFirst({ model }: Services): boolean {
  const family = CLOCK_FAMILIES[model.family];
  return family !== undefined && !family.isOptional;
}

function execute({ card, crystal, timers: { source, own, phys } }: State): void {
  const ticks = crystal.ticks();
  const command = own.get(GLTSYN.CMD);
  const shadow = [GLTSYN.SHTIME_0, GLTSYN.SHTIME_L, GLTSYN.SHTIME_H];
  const order = orderOf(
    command,
    joinWords(...shadow.map((at) => own.get(at))),
    joinWords(own.get(GLTSYN.SHADJ_L), own.get(GLTSYN.SHADJ_H)),
  );
  source.obey(order, ticks);
  phys?.execute(ticks);
  if (command & TIMER_COMMAND.READ) {
    shadow.forEach((at, i) => own.set(at, wordOf(source.at(ticks), i)));
  }

  const { time, step, increment } = order;
  if (time !== undefined) card.log.write("tsdrv", "normal", `clock set to ${time >> 32n} ns`);
  if (step !== undefined) card.log.write("tsdrv", "normal", `clock stepped by ${step >> 32n} ns`);
  if (increment !== undefined) {
    card.log.write("tsdrv", "verbose", `clock increment 0x${increment.toString(16)}`);
  }
}

function sidebandMessage({ card, timers: { sideband } }: State, { buffer }: Request): Response {
  const { device, operation, address, data } = SIDEBAND_MESSAGE.decode(buffer);
  const devices = CLOCK_FAMILIES[card.model.family]?.devices ?? [SIDEBAND_DEVICE.PHY];
  if (!devices.includes(device) || address >= 2 ** 32) return { status: STATUS.ENXIO };
  const place = placeOf(device, address);
  if (operation === SIDEBAND_OPERATION.READ) {
    SIDEBAND_REPLY.write(buffer, { data: sideband.read(place) });
    return {};
  }
  if (operation !== SIDEBAND_OPERATION.WRITE || buffer.length < SIDEBAND_MESSAGE.size) {
    return INVALID;
  }
  return sideband.write(place, data) ? {} : { status: STATUS.ENOSPC };
}

const SHARED_REGISTERS = (
  ["ENA", "CMD", "SHTIME_0", "SHTIME_L", "SHTIME_H", "SHADJ_L", "SHADJ_H"] as const
).map((name): Register<State> => ({
  at: GLTSYN[name],
  read: ({ timers }) => timers.own.get(GLTSYN[name]),
  write: ({ timers }, { value }) => timers.own.set(GLTSYN[name], value),
}));

export const clock: Feature<State> = {
  create(card) {
    const crystal = new Crystal(card.clock, CLOCK_FAMILIES[card.model.family]?.hz ?? USUAL_HZ);
    return { card, crystal, timers: new Timers(card, crystal), isOffered: isOfferedAtFirst(card) };
  },
  capabilities(card, pf): Capability[] {
    if (!(card.peek(clock)?.isOffered ?? isOfferedAtFirst(card))) return [];
    const number = pf === undefined
      ? CARD_CLOCK.ENABLED | CARD_CLOCK.TIMER_ENABLED | CARD_CLOCK.TIMER_OWNED | OWNER
      : FUNCTION_CLOCK.ENABLED | FUNCTION_CLOCK.TIMER_ENABLED |
        (pf === OWNER ? FUNCTION_CLOCK.OWNER : 0);
    return [{ id: CAP.CLOCK, number, logicalId: 2 ** card.functions.length - 1 }];
  },
  registers: [
    ...SHARED_REGISTERS,
    {
      at: GLTSYN.CMD_SYNC,
      read: () => 0,
      write: (state, { value }) => void (value === EXECUTE && execute(state)),
    },
    {
      at: GLTSYN.TIME_L,
      read: ({ timers, crystal }) => wordOf(timers.latched = timers.source.at(crystal.ticks()), 1),
    },
    { at: GLTSYN.TIME_0, read: ({ timers }) => wordOf(timers.latched, 0) },
    { at: GLTSYN.TIME_H, read: ({ timers }) => wordOf(timers.latched, 2) },
    { at: GLTSYN.INCVAL_L, read: ({ timers }) => wordOf(timers.source.increment, 0) },
    { at: GLTSYN.INCVAL_H, read: ({ timers }) => wordOf(timers.source.increment, 1) },
    {
      at: PFTSYN_SEM,
      count: LANES,
      read({ timers }, { pf }) {
        const wasLocked = timers.lockedBy !== undefined;
        timers.lockedBy ??= pf;
        return Number(wasLocked);
      },
      write({ timers }, { pf, value }) {
        if (value === 0 && timers.lockedBy === pf) timers.lockedBy = undefined;
      },
    },
  ],
  commands: {
    neighbour_device_request: sidebandMessage,
    driver_shared_params({ timers: { shared } }, { params }) {
      const { isRead, index, value } = SHARED_PARAMETER.decode(params);
      if (index >= shared.length) return INVALID;
      if (!(isRead & 1)) shared[index] = value;
      return { params: SHARED_PARAMETER.encode({ isRead, index, value: shared[index] }) };
    },
  },
  controls: {
    clock: {
      read: ({ isOffered, crystal }) => isOffered ? `${crystal.driftPpm} ppm\n` : "off\n",
      write(state, { text }) {
        if (text !== "off" && !CLOCK_FAMILIES[state.card.model.family]) {
          throw new IcefsError(
            "EOPNOTSUPP",
            "Linux 6.12 has no PTP for an E830: use another model",
          );
        }
        if (text !== "off" && text !== "on") {
          state.crystal.driftPpm = parseQuantity(text.replace(/^drift[\s=:]*/, ""), DRIFT);
        }
        state.isOffered = text !== "off";
      },
    },
  },
  resetFunction({ timers }, pf) {
    if (timers.lockedBy === pf) timers.lockedBy = undefined;
  },
  // A card warns its driver before a reset, and the driver saves the time. Ours begins at once, so
  // the time runs on until the driver sets it.
  resetCard(state, kind) {
    const { card, crystal, timers } = state;
    state.timers = new Timers(card, crystal, kind === "power" ? undefined : timers.source);
  },
};
