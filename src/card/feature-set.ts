/** The features of one card: their states, and the tables that lead to them. */

import { type Bus, REGISTER_BYTES } from "../protocol/bus.ts";
import { type CommandName, OPCODE } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
import { BAR_BYTES } from "../protocol/pci-config.ts";
import type {
  Capability,
  CardReset,
  Control,
  Feature,
  Handler,
  Register,
  Request,
  Response,
  Services,
} from "./feature.ts";
import type { PciCapability } from "./pci/config-space.ts";

const PAGE_BYTES = 4096;

interface Row {
  readonly register: Register<unknown>;
  readonly feature: Feature;
}

/** Which of its row the register at an offset is; -1 if it is not in it. */
export function indexIn(
  { at, count = 1 }: Pick<Register<unknown>, "at" | "count">,
  offset: number,
): number {
  const index = (offset - at) / REGISTER_BYTES;
  return Number.isInteger(index) && index >= 0 && index < count ? index : -1;
}

/** What the features declare, which all cards share. */
export class FeatureTables {
  readonly features: readonly Feature[];
  readonly withCapabilities: readonly Feature[];
  readonly withPciCapabilities: readonly Feature[];
  readonly handlers = new Map<number, { feature: Feature; handler: Handler<unknown> }>();
  readonly controls = new Map<string, { feature: Feature; control: Control<unknown> }>();
  /** Filled at a page's first access, since a start touches few of them. */
  readonly #pages = new Map<number, Row[]>();

  constructor(features: readonly Feature[]) {
    this.features = features;
    this.withCapabilities = features.filter((feature) => feature.capabilities);
    this.withPciCapabilities = features.filter((feature) => feature.pciCapabilities);
    for (const feature of features) {
      const { commands, controls } = feature;
      let name: CommandName;
      for (name in commands) {
        this.handlers.set(OPCODE[name], { feature, handler: commands![name]! });
      }
      for (const name in controls) this.controls.set(name, { feature, control: controls[name] });
    }
  }

  rowOf(offset: number): Row | undefined {
    if (!(offset >= 0 && offset < BAR_BYTES.bar0)) return undefined;
    const start = offset - offset % PAGE_BYTES;
    const rows = this.#pages.get(start) ?? this.#readPage(start);
    return rows.find(({ register }) => indexIn(register, offset) >= 0);
  }

  #readPage(start: number): Row[] {
    const rows: Row[] = [];
    for (const feature of this.features) {
      feature.registers?.forEach((register) => {
        const { at, count = 1 } = register;
        if (at < start + PAGE_BYTES && at + count * REGISTER_BYTES > start) {
          rows.push({ register, feature });
        }
      });
    }
    this.#pages.set(start, rows);
    return rows;
  }
}

export class FeatureSet {
  readonly #tables: FeatureTables;
  readonly #services: Services;
  readonly #states = new Map<Feature, unknown>();
  readonly #interceptors: Feature[] = [];

  constructor(tables: FeatureTables, services: Services) {
    this.#tables = tables;
    this.#services = services;
  }

  use<S>(feature: Feature<S>): S {
    const key = feature as Feature;
    let state = this.#states.get(key);
    if (state === undefined) {
      this.#states.set(key, state = feature.create(this.#services));
      if (feature.intercept) this.#interceptors.push(key);
    }
    return state as S;
  }

  peek<S>(feature: Feature<S>): S | undefined {
    return this.#states.get(feature as Feature) as S | undefined;
  }

  /** None for a register that reads as it was written. */
  read(offset: number, pf: number): number | undefined {
    const row = this.#tables.rowOf(offset);
    return row?.register.read?.(this.use(row.feature), {
      pf,
      index: indexIn(row.register, offset),
    });
  }

  write(offset: number, { pf, value }: { pf: number; value: number }): void {
    const row = this.#tables.rowOf(offset);
    row?.register.write?.(this.use(row.feature), {
      pf,
      value,
      index: indexIn(row.register, offset),
    });
  }

  handle(request: Request): Response | "timeout" {
    const found = this.#tables.handlers.get(request.opcode);
    const state = found && this.use(found.feature);
    for (const feature of this.#interceptors) {
      const answer = feature.intercept?.(this.peek(feature), request);
      if (answer) return answer;
    }
    return found?.handler(state, request) ?? { status: STATUS.ENOSYS };
  }

  failed(request: Request): void {
    const feature = this.#tables.handlers.get(request.opcode)?.feature;
    feature?.failed?.(this.use(feature), request);
  }

  capabilities(pf?: number): Capability[] {
    return this.#tables.withCapabilities.flatMap((feature) =>
      feature.capabilities!(this.#services, pf)
    );
  }

  pciCapabilities(pf: number): PciCapability[] {
    return this.#tables.withPciCapabilities.flatMap((feature) =>
      feature.pciCapabilities!(this.#services, pf)
    );
  }

  functionAt(offset: number): Bus | undefined {
    for (const [feature, state] of this.#states) {
      const bus = feature.functionAt?.(state, offset);
      if (bus) return bus;
    }
  }

  resetFunction(pf: number): void {
    for (const feature of this.#inUse()) feature.resetFunction?.(this.peek(feature), pf);
  }

  resetCard(kind: CardReset): void {
    for (const feature of this.#inUse()) feature.resetCard?.(this.peek(feature), kind);
  }

  forgetAll(): void {
    this.#states.clear();
    this.#interceptors.length = 0;
  }

  /** In the order of the list, which does not depend on what a driver did first. */
  #inUse(): Feature[] {
    return this.#tables.features.filter((feature) => this.#states.has(feature));
  }
}
