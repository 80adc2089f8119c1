import { RESET_TYPE, RESET_TYPE_SHIFT } from "../protocol/bus.ts";
import type { Clock, Timer } from "../base/clock.ts";
import { expected } from "../base/errors.ts";
import type { Random } from "../base/random.ts";
import type { Scheduler } from "../base/scheduler.ts";
import { type Management, managementOf, parseImage } from "../formats/flash/banks.ts";
import type { Flash } from "../formats/flash/chip.ts";
import type { Model } from "../formats/models.ts";
import { readPfa, selectedLayers, serialNumberOf, TLV } from "../formats/flash/pfa.ts";
import { type Module, NVM_MODULE } from "../formats/flash/shadow-ram.ts";
import type { Versions } from "../formats/versions.ts";
import { activatePending } from "./activation.ts";
import { PciFunction } from "./function.ts";
import { Lock } from "./lock.ts";
import { FirmwareLog, type LogRate } from "./log.ts";
import { Pipeline } from "./pipeline.ts";
import { DURATION_US } from "./timing.ts";
import { Updater } from "./updater.ts";

export type GlobalReset = "corer" | "globr" | "empr" | "power";

export interface CardOptions {
  /** Its place among the host's cards. */
  readonly index: number;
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
}

/** A card: its flash, the firmware that runs from it, and its functions. */
export class Card {
  readonly index: number;
  readonly model: Model;
  readonly scheduler: Scheduler;
  readonly functions: readonly PciFunction[];
  readonly log: FirmwareLog;
  readonly pipeline: Pipeline = new Pipeline();
  readonly updater: Updater = new Updater(this);
  readonly nvmLock: Lock;
  readonly globalLock: Lock;
  flash: Flash;
  /** What firmware read from the flash when it last started. */
  running!: Management;
  serialNumber!: Uint8Array;
  /** GLGEN_RSTAT. */
  resetStatus = 0;
  readonly #persist?: (flash: Flash) => void;
  #resetTimer?: Timer;

  constructor(options: CardOptions) {
    const { scheduler, clock, random } = options;
    this.index = options.index;
    this.model = options.model;
    this.flash = options.flash;
    this.scheduler = scheduler;
    this.#persist = options.persist;
    this.functions = Array.from({ length: options.ports }, (_, pf) => new PciFunction(this, pf));
    this.nvmLock = new Lock(scheduler, () => this.updater.abandon());
    this.globalLock = new Lock(scheduler);
    this.log = new FirmwareLog({
      clock,
      random,
      supported: options.fwlog,
      rate: options.logRate,
      post: (pf, event) => this.functions[pf].queues.post(event),
    });
    this.#start("power");
  }

  get isResetting(): boolean {
    return this.resetStatus !== 0;
  }

  /** None if the active bank cannot be read. */
  activeVersions(module: Module): Partial<Versions> {
    try {
      return parseImage(module, this.flash.readBank(module, "active"), this.model).versions;
    } catch (error) {
      expected(error);
      return {};
    }
  }

  /** Makes a change to the flash that is kept whole or not at all. */
  commit(edit: (shadowRam: Uint8Array) => void): void {
    const changed = this.flash.copy();
    changed.editShadowRam(edit);
    this.#persist?.(changed);
    this.flash = changed;
  }

  releaseLocks(pf: number): void {
    this.nvmLock.release(pf);
    this.globalLock.release(pf);
  }

  reset(kind: GlobalReset): void {
    this.log.write("xlr", "normal", `${kind} reset`);
    for (const pf of this.functions) pf.forget();
    this.pipeline.coreReset();
    const type = kind === "corer"
      ? RESET_TYPE.CORER
      : kind === "globr"
      ? RESET_TYPE.GLOBR
      : RESET_TYPE.EMPR;
    this.resetStatus = 1 | type << RESET_TYPE_SHIFT;
    if (kind === "empr" || kind === "power") {
      activatePending(this.flash, { model: this.model, reset: kind });
      this.#start(kind);
    }
    this.scheduler.cancel(this.#resetTimer);
    this.#resetTimer = this.scheduler.after(DURATION_US[kind], () => this.resetStatus = 0);
    for (const pf of this.functions) pf.announceGlobalReset();
  }

  #start(kind: "empr" | "power"): void {
    const pfa = readPfa(this.flash.shadowRam());
    this.running = managementOf(this.flash.readBank(NVM_MODULE, "active"));
    this.serialNumber = serialNumberOf(pfa);
    this.log.restoreDefaults();
    if (kind === "power") this.pipeline.powerOn(selectedLayers(pfa.get(TLV.TX_TOPOLOGY)));
  }
}
