import {
  type Bus,
  CAUSE_GLOBAL_RESET,
  type HostMemory,
  PF_RESET,
  REG,
  RESET_TRIGGER,
  SHADOW_RAM_SIZE_SHIFT,
} from "../protocol/bus.ts";
import { CardQueues, type Completion } from "./queues.ts";
import type { Command } from "../protocol/descriptor.ts";
import { KIB } from "../base/bytes.ts";
import { buildConfig } from "../protocol/pci-config.ts";
import { SHADOW_RAM_BYTES } from "../formats/flash/shadow-ram.ts";
import type { Card } from "./card.ts";
import { dispatch } from "./dispatch.ts";
import { Faults } from "./faults.ts";
import { DURATION_US } from "./timing.ts";

/** One physical function with its port, as the bus shows it. */
export class PciFunction implements Bus {
  readonly number: number;
  readonly faults: Faults = new Faults();
  readonly queues: CardQueues = new CardQueues((command, complete) =>
    this.#execute(command, complete)
  );
  linkUp = true;
  linkEventsEnabled = false;
  linkEventMask = 0;
  /** From a driver's first command until it says that it is unloading. */
  hasDriver = false;
  readonly #card: Card;
  #resetting = false;
  #causes = 0;

  constructor(card: Card, number: number) {
    this.#card = card;
    this.number = number;
  }

  attach(memory: HostMemory, interrupt: () => void): void {
    this.queues.attach(memory, interrupt);
  }

  config(): Uint8Array {
    const { model, serialNumber, index } = this.#card;
    return buildConfig(model, { serialNumber, functionIndex: index * 8 + this.number });
  }

  read(register: number): number {
    switch (register) {
      case REG.PFGEN_CTRL:
        return this.#resetting ? PF_RESET : 0;
      case REG.GLGEN_RSTAT:
        return this.#card.resetStatus;
      case REG.GLNVM_GENS:
        return Math.log2(SHADOW_RAM_BYTES / KIB) << SHADOW_RAM_SIZE_SHIFT;
      case REG.PFINT_OICR: {
        const causes = this.#causes;
        this.#causes = 0;
        return causes;
      }
      default:
        return this.queues.read(register);
    }
  }

  write(register: number, value: number): void {
    if (register === REG.PFGEN_CTRL) {
      if (value & PF_RESET) this.#reset();
    } else if (register === REG.GLGEN_RTRIG) {
      this.#card.reset(value & RESET_TRIGGER.GLOBR ? "globr" : "corer");
    } else if (!this.#card.isResetting) this.queues.write(register, value);
  }

  /** Drops all that a driver had set up. */
  forget(): void {
    const card = this.#card;
    card.releaseLocks(this.number);
    card.log.forget(this.number);
    this.linkEventsEnabled = false;
    this.linkEventMask = 0;
    this.queues.disable();
  }

  announceGlobalReset(): void {
    this.#causes |= CAUSE_GLOBAL_RESET;
    this.queues.interrupt();
  }

  #reset(): void {
    this.#card.log.write("xlr", "normal", `PF ${this.number}: function reset`);
    this.forget();
    this.#resetting = true;
    this.#card.scheduler.after(DURATION_US.pfr, () => this.#resetting = false);
  }

  #execute(command: Command, complete: (completion: Completion) => void): void {
    const response = dispatch(this.#card, this, command);
    if (!response) return;
    const finish = (): void => {
      complete(response);
      response.afterwards?.();
    };
    if (response.busyUs) this.#card.scheduler.after(response.busyUs, finish);
    else finish();
  }
}
