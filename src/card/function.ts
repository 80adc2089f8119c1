/** One physical function, as the bus shows it. */

import { NO_BYTES } from "../base/bytes.ts";
import { Signal } from "../base/task.ts";
import { BAR, type Bus, type Memory } from "../protocol/bus.ts";
import { ADMINQ, MAILBOX, SIDEBAND } from "../protocol/control-queues.ts";
import { type AdminEvent, type Command, STATUS } from "../protocol/descriptor.ts";
import { PF_VECTORS, PFINT } from "../protocol/interrupts.ts";
import { type Completion, ControlQueues, queueRegisters } from "./control-queues.ts";
import { dispatch } from "./dispatch.ts";
import { Faults } from "./faults.ts";
import type { FunctionServices, Services } from "./feature.ts";
import type { FeatureSet } from "./feature-set.ts";
import { ConfigSpace } from "./pci/config-space.ts";
import { Interrupts } from "./pci/interrupts.ts";
import { Trace } from "./trace.ts";

const QUEUES = {
  adminq: { registers: ADMINQ, cause: PFINT.FW_CTL },
  mailbox: { registers: MAILBOX, cause: PFINT.MBX_CTL },
  sideband: { registers: SIDEBAND, cause: PFINT.SB_CTL },
};
type QueueName = keyof typeof QUEUES;

const QUEUE_REGISTERS = new Map(
  Object.entries(QUEUES).flatMap(([queue, { registers }]) =>
    [...queueRegisters(registers)].map(([at, place]) =>
      [at, { ...place, queue: queue as QueueName }] as const
    )
  ),
);

/** Several times what Linux's driver writes, and little enough that a host cannot use up our memory. */
const MAX_STORED_REGISTERS = 0x20000;
/** For a driver that never reads the head register, and so never lets a command's sequel begin. */
const SETTLE_US = 1_000_000;

export class PciFunction implements Bus, FunctionServices {
  readonly number: number;
  readonly faults: Faults = new Faults();
  readonly trace: Trace;
  /** Notified at a reset of this function alone. */
  readonly resetBegan: Signal = new Signal();
  readonly interrupts: Interrupts;
  readonly #services: Services;
  readonly #features: FeatureSet;
  readonly #config = new ConfigSpace();
  readonly #queues: { [Name in QueueName]?: ControlQueues } = {};
  readonly #stored = new Map<number, number>();
  #memory?: Memory;

  constructor(
    number: number,
    { services, features }: { services: Services; features: FeatureSet },
  ) {
    this.number = number;
    this.#services = services;
    this.#features = features;
    this.trace = new Trace(services.clock);
    this.interrupts = new Interrupts(PF_VECTORS, this.#config);
  }

  attach(memory: Memory, signal: (data: number) => void): void {
    this.#memory = memory;
    this.interrupts.signal = signal;
  }

  config(): Uint8Array {
    return this.#config.bytes;
  }

  writeConfig(offset: number, bytes: Uint8Array): void {
    this.#services.scheduler.enter(() => {
      this.#config.write(offset, bytes);
      this.interrupts.deliver();
    });
  }

  read(register: number, bar: number = BAR.REGISTERS): number {
    if (bar !== BAR.REGISTERS) return bar === BAR.MSIX ? this.interrupts.readTable(register) : 0;
    let value = 0;
    this.#services.scheduler.enter(() => {
      const place = QUEUE_REGISTERS.get(register);
      value = place
        ? this.#queue(place.queue).read(place)
        : this.#features.read(register, this.number) ?? this.stored(register);
    });
    return value >>> 0;
  }

  write(register: number, value: number, bar: number = BAR.REGISTERS): void {
    this.#services.scheduler.enter(() => {
      if (bar === BAR.MSIX) this.interrupts.writeTable(register, value >>> 0);
      else if (bar === BAR.REGISTERS) this.#writeRegister(register, value >>> 0);
    });
  }

  dma(address: number, length: number): Uint8Array | undefined {
    return this.#config.allowsDma ? this.#memory?.at(address, length) : undefined;
  }

  post(event: AdminEvent, queue: QueueName = "adminq"): boolean {
    return this.#queues[queue]?.post(event) ?? false;
  }

  stored(register: number): number {
    return this.#stored.get(register) ?? 0;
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
    this.#config.build(this.#features.pciCapabilities(this.number), { keep });
    if (keep) return;
    this.interrupts.reset();
    this.#stored.clear();
  }

  #writeRegister(register: number, value: number): void {
    const place = QUEUE_REGISTERS.get(register);
    if (place) {
      if (!this.#services.resets.underWay) this.#queue(place.queue).write(place, value);
      return;
    }
    if (this.#stored.size < MAX_STORED_REGISTERS || this.#stored.has(register)) {
      this.#stored.set(register, value);
    }
    this.#features.write(register, { pf: this.number, value });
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
    const request = { ...command, buffer: command.buffer ?? NO_BYTES, pf: this.number };
    const record = queue === "adminq" ? this.trace.begin(request) : undefined;
    if (!this.#services.hasPower) return record?.({ status: "timeout", injected: false });
    const rule = this.faults.take(request.opcode);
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
