import type { Clock, Timer } from "../base/clock.ts";
import { IcefsError, quote } from "../base/errors.ts";
import type { Random } from "../base/random.ts";
import type { Scheduler } from "../base/scheduler.ts";
import { Signal } from "../base/task.ts";
import { normalized } from "../base/words.ts";
import type { Flash } from "../formats/flash/chip.ts";
import type { Model } from "../formats/models.ts";
import type { Bus } from "../protocol/bus.ts";
import type { Capability, CardReset, Control, Feature, Services } from "./feature.ts";
import { FeatureSet, FeatureTables } from "./feature-set.ts";
import { FEATURES } from "./features/mod.ts";
import { ports } from "./features/port/port.ts";
import { nextPortCount } from "./features/port/splits.ts";
import { announceReset } from "./features/resets.ts";
import { PhysicalFunction } from "./function.ts";
import { FirmwareLog, type LogRate } from "./log.ts";
import { Nvm } from "./nvm.ts";
import { DURATION_US } from "./timing.ts";

const TABLES = new FeatureTables(FEATURES);

/** The files under `sim/` that features declare. */
export const CONTROL_NAMES: readonly string[] = [...TABLES.controls.keys()];

export interface CardOptions {
  readonly slot: string;
  readonly model: Model;
  readonly ports: number;
  readonly flash: Flash;
  readonly fwlog: boolean;
  readonly logRate: LogRate;
  readonly clock: Clock;
  readonly scheduler: Scheduler;
  readonly random: Random;
  /** Called with each lasting change before it takes effect, and throws to refuse it. */
  readonly persist?: (flash: Flash) => void;
  readonly cardAt: (slot: string) => Services | undefined;
}

/** A card: a PCI device that any driver can use. */
export class Card implements Services {
  readonly slot: string;
  readonly model: Model;
  readonly clock: Clock;
  readonly scheduler: Scheduler;
  /** A power cycle changes their number, if a driver has split the ports. */
  functions: readonly PhysicalFunction[] = [];
  readonly log: FirmwareLog;
  readonly nvm: Nvm;
  readonly resets: { underWay: boolean; last: CardReset } = { underWay: false, last: "power" };
  readonly cardAt: (slot: string) => Services | undefined;
  /** Notified when a rule has cut the power. It is for the host to bring the card back. */
  readonly powerLost: Signal = new Signal();
  /** Notified once `resets.last` has the kind, and before any driver knows. */
  readonly resetBegan: Signal = new Signal();
  hasPower = true;
  readonly #features = new FeatureSet(TABLES, this);
  #resetTimer?: Timer;

  constructor(options: CardOptions) {
    const { clock, random } = options;
    this.slot = options.slot;
    this.model = options.model;
    this.clock = clock;
    this.scheduler = options.scheduler;
    this.cardAt = options.cardAt;
    this.nvm = new Nvm(options.flash, options);
    this.log = new FirmwareLog({
      clock,
      random,
      supported: options.fwlog,
      rate: options.logRate,
      post: (pf, event) => this.functions[pf].post(event),
    });
    this.#makeFunctions(options.ports);
    for (const pf of this.functions) pf.configure({ keep: false });
  }

  // These are arrows, so that a feature may take them out of its services.
  readonly use = <S>(feature: Feature<S>): S => this.#features.use(feature);
  readonly peek = <S>(feature: Feature<S>): S | undefined => this.#features.peek(feature);
  readonly capabilities = (pf?: number): Capability[] => this.#features.capabilities(pf);
  readonly reset = (kind: CardReset): void => this.scheduler.enter(() => this.#reset(kind));

  /** The physical or virtual function whose routing id is `offset` above that of function 0. */
  functionAt(offset: number): Bus | undefined {
    return this.functions[offset] ?? this.#features.functionAt(offset);
  }

  losePower(): void {
    this.hasPower = false;
    // Firmware has no time to tidy up a half-written bank.
    this.nvm.keepAsItIs(() => this.functions.forEach((pf) => pf.forgetDriver()));
    this.powerLost.notify();
  }

  readControl(name: string, pf: number): string {
    const { feature, control } = controlNamed(name);
    return control.read(this.use(feature), pf);
  }

  writeControl(name: string, { pf, bytes }: { pf: number; bytes: Uint8Array }): void {
    const { feature, control } = controlNamed(name);
    const input = { pf, bytes, text: normalized(bytes) };
    this.scheduler.attempt(() => control.write(this.use(feature), input));
  }

  /** Functions that stay keep their rules and traces. All else is as in a new card. */
  #makeFunctions(count: number): void {
    for (const port of this.peek(ports) ?? []) port.connect(undefined);
    this.#features.forgetAll();
    const parts = { services: this, features: this.#features };
    this.functions = Array.from(
      { length: count },
      (_, pf) => this.functions[pf] ?? new PhysicalFunction(pf, parts),
    );
  }

  #reset(kind: CardReset): void {
    if (kind !== "power" && !this.hasPower) return;
    this.hasPower = true;
    this.log.write("xlr", "normal", `${kind} reset`);
    for (const pf of this.functions) pf.forgetDriver();
    this.resets.underWay = true;
    this.resets.last = kind;
    const count = kind === "power" ? nextPortCount(this) : this.functions.length;
    if (kind === "empr" || kind === "power") {
      this.nvm.restart(kind);
      this.log.restoreDefaults();
    }
    this.#features.resetCard(kind);
    if (count !== this.functions.length) this.#makeFunctions(count);
    if (kind === "empr" || kind === "power") {
      for (const pf of this.functions) pf.configure({ keep: kind === "empr" });
    }
    this.resetBegan.notify();
    this.scheduler.cancel(this.#resetTimer);
    this.#resetTimer = this.scheduler.after(DURATION_US[kind], () => this.resets.underWay = false);
    if (kind !== "power") announceReset(this);
  }
}

function controlNamed(name: string): { feature: Feature; control: Control<unknown> } {
  const found = TABLES.controls.get(name);
  if (found) return found;
  throw new IcefsError(
    "ENOENT",
    `there is no control ${quote(name)}: use ${CONTROL_NAMES.join(", ")}`,
  );
}
