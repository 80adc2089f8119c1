/** One physical function, as the bus shows it. */

import { NO_BYTES } from "../base/bytes.ts";
import { Signal } from "../base/task.ts";
import { REGISTER_BYTES } from "../protocol/bus.ts";
import { ADMINQ, MAILBOX, SIDEBAND } from "../protocol/control-queues.ts";
import { type AdminEvent, type Command, STATUS } from "../protocol/descriptor.ts";
import { PF_VECTORS, PFINT } from "../protocol/interrupts.ts";
import {
  type Completion,
  ControlQueues,
  queueRegisters,
  type RingField,
} from "./control-queues.ts";
import { dispatch } from "./dispatch.ts";
import { Faults } from "./faults.ts";
import type { FunctionServices, Services } from "./feature.ts";
import type { FeatureSet } from "./feature-set.ts";
import { Endpoint } from "./pci/endpoint.ts";
import { Trace } from "./trace.ts";

const QUEUES = {
  adminq: { registers: ADMINQ, cause: PFINT.FW_CTL },
  mailbox: { registers: MAILBOX, cause: PFINT.MBX_CTL },
  sideband: { registers: SIDEBAND, cause: PFINT.SB_CTL },
};
type QueueName = keyof typeof QUEUES;

const QUEUE_REGISTERS = new Map<number, { queue: QueueName; place: RingField }>();
for (const queue of Object.keys(QUEUES) as QueueName[]) {
  queueRegisters(QUEUES[queue].registers)
    .forEach((place, at) => QUEUE_REGISTERS.set(at, { queue, place }));
}

/** Several times what Linux's driver writes, and little enough that a host cannot use up our memory. */
const MAX_STORED_REGISTERS = 0x20000;
/** For a driver that never reads the head register, and so never lets a command's sequel begin. */
const SETTLE_US = 1_000_000;

export class PhysicalFunction extends Endpoint implements FunctionServices {
  readonly number: number;
  readonly faults: Faults = new Faults();
  readonly trace: Trace;
  /** Notified at a reset of this function alone. */
  readonly resetBegan: Signal = new Signal();
  readonly #services: Services;
  readonly #features: FeatureSet;
  readonly #queues: { [Name in QueueName]?: ControlQueues } = {};
  readonly #stored = new Map<number, number>();

  constructor(
    number: number,
    { services, features }: { services: Services; features: FeatureSet },
  ) {
    super(services.scheduler, PF_VECTORS);
    this.number = number;
    this.#services = services;
    this.#features = features;
    this.trace = new Trace(services.clock);
  }

  protected readRegister(register: number): number {
    const found = QUEUE_REGISTERS.get(register);
    if (found) return this.#queue(found.queue).read(found.place);
    return this.#features.read(register, this.number) ?? this.stored(register);
  }

  protected writeRegister(register: number, value: number): void {
    const found = QUEUE_REGISTERS.get(register);
    if (found) {
      if (!this.#services.resets.underWay) this.#queue(found.queue).write(found.place, value);
      return;
    }
    if (this.#stored.size < MAX_STORED_REGISTERS || this.#stored.has(register)) {
      this.#stored.set(register, value);
    }
    this.#features.write(register, { pf: this.number, value });
  }

  post(event: AdminEvent, queue: QueueName = "adminq"): boolean {
    return this.#queues[queue]?.post(event) ?? false;
  }

  stored(register: number, index = 0): number {
    return this.#stored.get(register + index * REGISTER_BYTES) ?? 0;
  }

  reset(kind: "pfr" | "flr"): void {
    this.#services.log.write("xlr", "normal", `PF ${this.number}: function reset`);
    this.resetBegan.notify();
    this.forgetDriver();
    if (kind === "flr") this.configure({ keep: false });
  }

  /** Drops all that a driver had set up, but for the way of its interrupts. */
  forgetDriver(): void {
    this.#features.resetFunction(this.number);
    for (const queues of Object.values(this.#queues)) queues.disable();
  }

  /** Lays out configuration space. Without `keep`, all that the host has set is lost. */
  configure({ keep }: { keep: boolean }): void {
    this.configSpace.build(this.#features.pciCapabilities(this.number), { keep });
    if (keep) return;
    this.interrupts.reset();
    this.#stored.clear();
  }

  #queue(name: QueueName): ControlQueues {
    return this.#queues[name] ??= new ControlQueues({
      dma: (address, length) => this.dma(address, length),
      interrupt: () => this.interrupts.raiseCause(this.stored(QUEUES[name].cause)),
      execute: (command, complete) => this.#execute(name, command, complete),
      trace: name === "adminq" ? this.trace : undefined,
    });
  }

  #execute(queue: QueueName, command: Command, complete: (completion: Completion) => void): void {
    const { clock, scheduler, log } = this.#services;
    // Spelt out, since a spread costs more than most commands do.
    const { opcode, flags, params, buffer = NO_BYTES, cookieHigh, cookieLow } = command;
    const request = { opcode, flags, params, buffer, cookieHigh, cookieLow, pf: this.number };
    const record = queue === "adminq" ? this.trace.begin(request) : undefined;
    if (!this.#services.hasPower) return record?.({ status: "timeout", injected: false });
    const rule = this.faults.take(opcode);
    if (rule?.outcome === "power-loss") {
      record?.({ status: "timeout", injected: true });
      return this.#services.losePower();
    }
    const fault = rule && { outcome: rule.outcome, inEvent: rule.inEvent };
    const response = dispatch(request, { fault, log, features: this.#features });
    const injected = fault !== undefined;
    if (response === "timeout") return record?.({ status: "timeout", injected });

    const finish = (): void => {
      complete(response);
      record?.({ status: response.status ?? STATUS.OK, injected });
      if (response.afterwards) {
        clock.after(SETTLE_US, () => scheduler.run(() => this.#queue(queue).settle()));
      }
    };
    if (response.busyUs) scheduler.after(response.busyUs, finish);
    else finish();
  }
}
