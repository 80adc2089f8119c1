/** A host with cards in it: the one place where cards and our own driver are put together. */

import type { Clock } from "../base/clock.ts";
import { attempt, Signal, type Task } from "../base/task.ts";
import type { Card } from "../card/card.ts";
import { Driver } from "../driver/driver.ts";
import { FIRST_IFINDEX, type Host, PciFunction } from "../driver/function.ts";
import { KernelLog, PRIORITY } from "../driver/kmsg.ts";
import { MAX_PORTS } from "../formats/traits.ts";
import { AlikeReads } from "./alike-reads.ts";
import { busOf, rootPortsOf } from "./bridge-places.ts";
import { FirmwareFiles } from "./firmware-files.ts";
import type { HostSide } from "./host-side.ts";
import { type CardOptions, checkOptions } from "./options.ts";
import { ownHostSide, restorePowerAtOnce } from "./own-driver.ts";
import type { CardPlan } from "./plan.ts";
import { Slots, type Surroundings } from "./slots.ts";

const KERNEL_RELEASE = "6.12.0";

/** A function from both sides. */
export interface FunctionSides {
  readonly device: PciFunction<Driver>;
  readonly card: Card;
  readonly hostSide: HostSide;
}

function* bindAll(siblings: readonly PciFunction[]): Task {
  for (const device of siblings) device.enumerate();
  for (const device of siblings) yield* attempt(device.bind());
}

export class Machine {
  /** By PCI address. A card is powered and probed when it is first asked for, as of the start. */
  readonly functions: Map<string, () => FunctionSides> = new Map();
  /** Notified when files have come or gone. */
  readonly changes: Signal = new Signal();
  readonly kernelLog: KernelLog;
  readonly firmware: FirmwareFiles;
  readonly plans: readonly CardPlan[];
  readonly #slots: Slots;
  readonly #rootPorts: ReadonlyMap<string, string>;
  readonly #alikeReads?: AlikeReads;
  readonly #clock: Clock;
  readonly #staysDark?: boolean;
  readonly #startUs: number;
  readonly #healthReporters?: boolean;

  constructor(options: CardOptions, surroundings: Surroundings) {
    const clock = this.#clock = surroundings.clock;
    this.#staysDark = surroundings.staysDark;
    this.#startUs = clock.nowUs();
    this.kernelLog = new KernelLog(clock);
    clock.backdated(this.#startUs, () => {
      this.kernelLog.add(
        PRIORITY.INFO,
        "ice: Intel(R) Ethernet Connection E800 Series Linux Driver",
      );
      this.kernelLog.add(PRIORITY.INFO, "ice: Copyright (c) 2018, Intel Corporation.");
    });
    checkOptions(options);
    this.#healthReporters = options.healthReporters;
    this.firmware = new FirmwareFiles(options.firmwarePath, surroundings.notice);
    this.#slots = new Slots(options, surroundings);
    this.plans = this.#slots.plans;
    // With `sim`, a card is no longer as it was powered on.
    if (!options.sim?.length) this.#alikeReads = new AlikeReads();
    this.#rootPorts = rootPortsOf(this.plans.map(({ slot }) => slot));
    this.plans.forEach((plan, index) => {
      let booted: FunctionSides[] | undefined;
      for (let pf = 0; pf < plan.ports; pf++) {
        this.functions.set(`${plan.slot}.${pf}`, () => (booted ??= this.#boot(plan, index))[pf]);
      }
    });
  }

  /** Every function, in order, which probes all the cards. */
  devices(): PciFunction<Driver>[] {
    return [...this.functions.values()].map((sides) => sides().device);
  }

  /** The rules that have taken no command. */
  unfired(): string[] {
    return this.#slots.unfired();
  }

  close(): void {
    this.#slots.close();
  }

  #boot(plan: CardPlan, index: number): FunctionSides[] {
    const card = this.#slots.card(index);
    const { scheduler } = card;
    let booting = true;
    const host: Host = {
      clock: this.#clock,
      kernelLog: this.kernelLog,
      release: plan.driverVersion?.replace(/[^ -~]/g, "") || KERNEL_RELEASE,
      healthReporters: this.#healthReporters,
      rootPort: this.#rootPorts.get(busOf(plan.slot)),
      loadFirmware: (name, search) =>
        this.firmware.request(name, {
          ...search,
          release: host.release,
          makeDdp: plan.ddp && plan.makeDdp,
          booting,
        }),
      readFlash: (name, reads, pf) =>
        (booting && this.#alikeReads?.run(name, reads, { card, pf })) || reads,
      changed: () => booting || this.changes.notify(),
    };
    const siblings = card.functions.map((bus, pf) =>
      new PciFunction({
        address: `${plan.slot}.${pf}`,
        netdev: plan.interfaces[pf].name,
        altName: plan.interfaces[pf].altName,
        ifindex: FIRST_IFINDEX + index * MAX_PORTS + pf,
        pf,
        bus,
        scheduler,
        host,
      }, Driver.probe)
    );
    // The first probe takes no time, whatever the timing.
    if (!this.#staysDark) restorePowerAtOnce({ card, siblings, device: siblings[0] });
    this.#clock.backdated(
      this.#startUs,
      () => scheduler.hurry(() => scheduler.detach(bindAll(siblings))),
    );
    booting = false;
    this.#slots.cardIsUp(index);
    return siblings.map((device) => ({
      device,
      card,
      hostSide: ownHostSide({ device, card, siblings }),
    }));
  }
}
