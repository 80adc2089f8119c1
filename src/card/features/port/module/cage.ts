/** The module in each port's cage: `sim/module`, and the command that reads its memory. */

import { hexBytes } from "../../../../base/bytes.ts";
import { IcefsError } from "../../../../base/errors.ts";
import { STATUS } from "../../../../protocol/descriptor.ts";
import {
  DEVICE_BYTES,
  I2C_ADDRESS,
  MODULE_ACCESS,
  MODULE_BUS,
  PAGE_BYTES,
} from "../../../../protocol/port/module.ts";
import { type Feature, INVALID, type Request, type Response } from "../../../feature.ts";
import { chosenPort } from "../board.ts";
import { cageOf, type Rating } from "../media.ts";
import { type ModuleTrouble, type Port, ports } from "../port.ts";
import { buildMemory } from "./built-in.ts";
import { rate } from "./memory.ts";
import { DARK_DBM, type Level, type Order, parseOrders } from "./orders.ts";
import { ALARM, Diagnostics, hasDiagnostics } from "./sensors.ts";

const MAX_READ_BYTES = 16;

interface Module {
  /** None for one that was given by its memory. */
  readonly name?: string;
  readonly rating: Rating;
  readonly memory: Uint8Array;
  readonly levels: Partial<Record<Level, number>>;
}

interface Cage {
  readonly port: Port;
  module?: Module;
  /** The upper page that a QSFP shows. */
  page: number;
}

function builtIn({ card, pf }: Port, name: string, rating: Rating): Module {
  const serial = `M${hexBytes(card.nvm.identity.ports[pf].macAddress).toUpperCase()}`;
  return { name, rating, memory: buildMemory(rating, serial), levels: {} };
}

/** Its memory with the levels that were set, and why they allow no link, if so. */
function measure(
  { memory, rating, levels }: Module,
): { memory: Uint8Array; trouble?: ModuleTrouble } {
  const copy = memory.slice();
  const diagnostics = new Diagnostics(copy, rating.form);
  let trouble: ModuleTrouble | undefined;
  for (const [level, value] of Object.entries(levels) as [Level, number][]) {
    const flags = diagnostics.set(level, value);
    if (level === "temperature") trouble = flags & ALARM.HIGH ? "the module is too hot" : trouble;
    else if (flags & ALARM.LOW) trouble ??= "too little light";
  }
  return { memory: copy, trouble };
}

/** The module that an order leaves in the cage. */
function obey(order: Order, module: Module | undefined, port: Port): Module | undefined {
  if (order.is === "none") return undefined;
  if (order.is === "built-in") return builtIn(port, order.name, order.rating);
  if (order.is === "memory") {
    const rating = rate(order.bytes);
    if (rating.form === "qsfp" && cageOf(port.card.model) === "sfp") {
      throw new IcefsError("EINVAL", "a QSFP does not fit this card's SFP cage");
    }
    return { rating, memory: order.bytes, levels: {} };
  }
  if (!module || !hasDiagnostics(module.memory, module.rating.form)) {
    const lack = module ? "this module has no sensors" : "the cage is empty";
    throw new IcefsError("EINVAL", `${lack}: write "optical" before ${order.level}`);
  }
  return { ...module, levels: { ...module.levels, [order.level]: order.value } };
}

function write(cage: Cage, input: { text: string; bytes: Uint8Array }): void {
  const { port } = cage;
  const { model, log } = port.card;
  const usual = port.board.module;
  if (!usual) throw new IcefsError("EOPNOTSUPP", `the ${model.title} has no cage for a module`);
  const orders = parseOrders(input, { cage: cageOf(model)!, usual });
  const module = orders.reduce((module, order) => obey(order, module, port), cage.module);
  const isSwapped = module?.memory !== cage.module?.memory;
  const trouble = module && measure(module).trouble;
  cage.module = module;
  if (!isSwapped) return port.obstruct("module", trouble);
  cage.page = 0;
  log.write("i2c", "normal", `port ${port.pf}: module ${module ? "inserted" : "removed"}`);
  port.fit(module?.rating, trouble);
}

function describe({ port, module }: Cage): string {
  if (!module) return port.board.module ? "none\n" : "";
  const levels = Object.entries(module.levels).map(([level, value]) => `${level} ${value}\n`);
  return `${module.name ?? hexBytes(module.memory)}\n${levels.join("")}`;
}

/** A built-in module sees the light that there is. A real one's readings stay as they were saved. */
function liveMemory(module: Module, port: Port): Uint8Array {
  const isDark = module.name && !port.hasSignal &&
    hasDiagnostics(module.memory, module.rating.form);
  const levels = isDark ? { ...module.levels, "rx-power": DARK_DBM } : module.levels;
  return measure({ ...module, levels }).memory;
}

function readMemory(cage: Cage | undefined, { params, buffer }: Request): Response {
  const { bus, offset, page } = MODULE_ACCESS.decode(params);
  if (!cage || buffer.length > MAX_READ_BYTES || offset >= DEVICE_BYTES) {
    return INVALID;
  }
  const { module, port } = cage;
  if (!module) return { status: STATUS.ENXIO };
  if (bus & MODULE_BUS.WRITE) return { status: STATUS.EPERM };
  const isSfp = module.rating.form === "sfp";
  const address = bus & MODULE_BUS.ADDRESS;
  const isSecond = isSfp && address === I2C_ADDRESS.DIAGNOSTICS;
  if (!isSecond && address !== I2C_ADDRESS.IDENTITY) return { status: STATUS.ENXIO };
  if (bus & MODULE_BUS.SELECT_PAGE && !isSfp) cage.page = page;

  const memory = liveMemory(module, port);
  for (let i = 0; i < buffer.length; i++) {
    const at = (offset + i) % DEVICE_BYTES;
    const start = isSecond ? DEVICE_BYTES : at < PAGE_BYTES ? 0 : cage.page * PAGE_BYTES;
    buffer[i] = memory[start + at] ?? 0;
  }
  return {};
}

export const cages: Feature<readonly Cage[]> = {
  create: ({ use }) =>
    use(ports).map((port) => {
      const rating = port.board.module;
      const name = rating?.medium === "short" ? "optical" : "base-t";
      return { port, module: rating && builtIn(port, name, rating), page: 0 };
    }),
  commands: { sff_eeprom: (all, request) => readMemory(all[chosenPort(request)], request) },
  controls: {
    module: {
      read: (all, pf) => describe(all[pf]),
      write: (all, input) => write(all[input.pf], input),
    },
  },
};
