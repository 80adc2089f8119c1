/** The features of one card: their states, and the tables that lead to them. */

import type { Bus } from "../protocol/bus.ts";
import { type CommandName, OPCODE } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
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

type Row = Required<Pick<Register<unknown>, "at" | "count" | "stride">> & {
  readonly register: Register<unknown>;
  readonly feature: Feature;
};

/** What the features declare, which all cards share. */
export class FeatureTables {
  readonly features: readonly Feature[];
  readonly handlers = new Map<number, { feature: Feature; handler: Handler<unknown> }>();
  readonly controls = new Map<string, { feature: Feature; control: Control<unknown> }>();
  readonly #pages = new Map<number, Row[]>();

  constructor(features: readonly Feature[]) {
    this.features = features;
    for (const feature of features) {
      for (const [name, handler] of Object.entries(feature.commands ?? {})) {
        this.handlers.set(OPCODE[name as CommandName], { feature, handler });
      }
      for (const [name, control] of Object.entries(feature.controls ?? {})) {
        this.controls.set(name, { feature, control });
      }
      for (const register of feature.registers ?? []) {
        const { at, count = 1, stride = 4 } = register;
        const row = { at, count, stride, register, feature };
        for (let page = pageOf(at); page <= pageOf(at + (count - 1) * stride); page++) {
          this.#pages.set(page, [...this.#pages.get(page) ?? [], row]);
        }
      }
    }
  }

  rowOf(offset: number): Row | undefined {
    return this.#pages.get(pageOf(offset))?.find(({ at, count, stride }) =>
      offset >= at && offset < at + count * stride && (offset - at) % stride === 0
    );
  }
}

function pageOf(offset: number): number {
  return Math.floor(offset / PAGE_BYTES);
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
    if (!this.#states.has(key)) {
      this.#states.set(key, feature.create(this.#services));
      if (feature.intercept) this.#interceptors.push(key);
    }
    return this.#states.get(key) as S;
  }

  peek<S>(feature: Feature<S>): S | undefined {
    return this.#states.get(feature as Feature) as S | undefined;
  }

  /** None for a register that reads as it was written. */
  read(offset: number, pf: number): number | undefined {
    const row = this.#tables.rowOf(offset);
    return row?.register.read?.(this.use(row.feature), {
      pf,
      index: (offset - row.at) / row.stride,
    });
  }

  write(offset: number, { pf, value }: { pf: number; value: number }): void {
    const row = this.#tables.rowOf(offset);
    row?.register.write?.(this.use(row.feature), {
      pf,
      value,
      index: (offset - row.at) / row.stride,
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
    return this.#tables.features.flatMap((feature) =>
      feature.capabilities?.(this.#services, pf) ?? []
    );
  }

  pciCapabilities(pf: number): PciCapability[] {
    return this.#tables.features.flatMap((feature) =>
      feature.pciCapabilities?.(this.#services, pf) ?? []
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
