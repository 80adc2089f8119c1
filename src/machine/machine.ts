/** A host with cards in it: the one place where firmware and driver are put together. */

import type { Clock } from "../base/clock.ts";
import { codeOf, expected } from "../base/errors.ts";
import { seededRandom } from "../base/random.ts";
import { Scheduler } from "../base/scheduler.ts";
import { attempt, Signal, type Task } from "../base/task.ts";
import { type Host, PciDevice } from "../driver/device.ts";
import { KernelLog, PRIORITY } from "../driver/kmsg.ts";
import { DDP_FOLDER } from "../driver/probe.ts";
import { Card } from "../card/card.ts";
import { buildDdp } from "../formats/ddp.ts";
import type { Flash } from "../formats/flash/chip.ts";
import type { Versions } from "../formats/versions.ts";
import { FirmwareFiles } from "./firmware-files.ts";
import { type CardOptions, checkOptions, MAX_PORTS } from "./options.ts";
import { type CardPlan, planCards } from "./plan.ts";
import { StateFolder } from "./state-folder.ts";

const DEFAULT_LOG_RATE = 200;
const KERNEL_RELEASE = "6.12.0";
/** Far above the host's own interfaces. */
const FIRST_IFINDEX = 10_000;

export interface Surroundings {
  readonly clock: Clock;
  /** Our own help, for the user. */
  readonly notice: (text: string) => void;
  readonly onBug: (error: unknown) => void;
}

/** A function from both sides, with all the functions of its card. */
export interface Port {
  readonly device: PciDevice;
  readonly card: Card;
  readonly siblings: readonly PciDevice[];
}

export class Machine {
  /** By PCI address. A card is powered and probed when it is first asked for, as of the start. */
  readonly ports: Map<string, () => Port> = new Map();
  /** Notified when files have come or gone. */
  readonly changes: Signal = new Signal();
  readonly kernelLog: KernelLog;
  readonly #options: CardOptions;
  readonly #surroundings: Surroundings;
  readonly #files: FirmwareFiles;
  readonly #state?: StateFolder;
  readonly #builtDdp = new Map<Versions, Uint8Array>();
  readonly #startUs: number;

  constructor(options: CardOptions, surroundings: Surroundings) {
    checkOptions(options);
    this.#options = options;
    this.#surroundings = surroundings;
    this.#startUs = surroundings.clock.nowUs();
    this.kernelLog = new KernelLog(surroundings.clock);
    surroundings.clock.backdated(this.#startUs, () => {
      this.kernelLog.add(
        PRIORITY.INFO,
        "ice: Intel(R) Ethernet Connection E800 Series Linux Driver",
      );
      this.kernelLog.add(PRIORITY.INFO, "ice: Copyright (c) 2018, Intel Corporation.");
    });
    this.#files = new FirmwareFiles(options.firmwarePath);
    this.#state = options.state === undefined ? undefined : new StateFolder(options.state);
    try {
      const plans = planCards(options, this.#state?.stored ?? new Map(), surroundings.notice);
      plans.forEach((plan, index) => this.#add(plan, index));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Every function, in order, which probes all the cards. */
  devices(): PciDevice[] {
    return [...this.ports.values()].map((port) => port().device);
  }

  close(): void {
    this.#state?.close();
  }

  #add(plan: CardPlan, index: number): void {
    if (this.#state?.stored.has(index) === false) {
      this.#state.save(index, { ...plan, flash: plan.makeFlash() });
    }
    let ports: Port[] | undefined;
    for (let pf = 0; pf < plan.ports; pf++) {
      this.ports.set(`${plan.slot}.${pf}`, () => (ports ??= this.#boot(plan, index))[pf]);
    }
  }

  #boot(plan: CardPlan, index: number): Port[] {
    const { clock, onBug } = this.#surroundings;
    const { seed = 0, logRate = DEFAULT_LOG_RATE, fwlog = true, timing } = this.#options;
    const scheduler = new Scheduler(clock, { instant: true, onBug });
    const card = new Card({
      index,
      clock,
      scheduler,
      fwlog,
      logRate,
      model: plan.model,
      ports: plan.ports,
      flash: plan.makeFlash(),
      random: seededRandom(seed + Math.imul(index, 0x632be5ab)),
      persist: (flash) => this.#persist(index, plan, flash),
    });
    let booting = true;
    const host: Host = {
      clock,
      kernelLog: this.kernelLog,
      release: plan.driverVersion?.replace(/[^ -~]/g, "") || KERNEL_RELEASE,
      loadFirmware: (name, alsoIn) => this.#loadFirmware(plan, name, { alsoIn, booting }),
      changed: () => booting || this.changes.notify(),
    };
    const siblings = card.functions.map((bus, pf) =>
      new PciDevice({
        address: `${plan.slot}.${pf}`,
        netdev: `ens${index + 1}f${pf}`,
        ifindex: FIRST_IFINDEX + index * MAX_PORTS + pf,
        pf,
        bus,
        scheduler,
        host,
      })
    );
    function* bindAll(): Task {
      for (const device of siblings) yield* attempt(device.bind());
    }
    clock.backdated(this.#startUs, () => scheduler.detach(bindAll()));
    booting = false;
    scheduler.instant = timing !== "real";
    return siblings.map((device) => ({ device, card, siblings }));
  }

  #persist(index: number, plan: CardPlan, flash: Flash): void {
    try {
      this.#state?.save(index, { ...plan, flash });
    } catch (error) {
      this.#surroundings.notice(expected(error).message);
      throw error;
    }
  }

  #loadFirmware(
    { ddp }: CardPlan,
    name: string,
    { alsoIn, booting }: { alsoIn?: readonly string[]; booting: boolean },
  ): Uint8Array {
    try {
      return booting ? this.#files.loadAsAtStart(name) : this.#files.load(name, alsoIn);
    } catch (error) {
      if (codeOf(error) !== "ENOENT") this.#surroundings.notice(expected(error).message);
      else if (ddp && name === `${DDP_FOLDER}/ice.pkg`) {
        if (!this.#builtDdp.has(ddp)) this.#builtDdp.set(ddp, buildDdp(ddp));
        return this.#builtDdp.get(ddp)!;
      }
      throw error;
    }
  }
}
