/** What a physical and a virtual function have in common on the bus. */

import type { Scheduler } from "../../base/scheduler.ts";
import { BAR, type Bus, type Memory } from "../../protocol/bus.ts";
import { ConfigSpace } from "./config-space.ts";
import { Interrupts } from "./interrupts.ts";

export abstract class Endpoint implements Bus {
  readonly interrupts: Interrupts;
  protected readonly configSpace: ConfigSpace = new ConfigSpace();
  readonly #scheduler: Scheduler;
  #memory?: Memory;

  constructor(scheduler: Scheduler, vectors: number) {
    this.#scheduler = scheduler;
    this.interrupts = new Interrupts(vectors, this.configSpace);
  }

  protected abstract readRegister(register: number): number;
  protected abstract writeRegister(register: number, value: number): void;

  attach(memory: Memory, signal: (data: number) => void): void {
    this.#memory = memory;
    this.interrupts.signal = signal;
  }

  config(): Uint8Array {
    return this.configSpace.bytes;
  }

  writeConfig(offset: number, bytes: Uint8Array): void {
    this.#scheduler.enter(() => {
      this.configSpace.write(offset, bytes);
      this.interrupts.deliver();
    });
  }

  read(register: number, bar: number = BAR.REGISTERS): number {
    if (bar !== BAR.REGISTERS) return bar === BAR.MSIX ? this.interrupts.readTable(register) : 0;
    let value = 0;
    this.#scheduler.enter(() => value = this.readRegister(register));
    return value >>> 0;
  }

  write(register: number, value: number, bar: number = BAR.REGISTERS): void {
    this.#scheduler.enter(() => {
      if (bar === BAR.MSIX) this.interrupts.writeTable(register, value >>> 0);
      else if (bar === BAR.REGISTERS) this.writeRegister(register, value >>> 0);
    });
  }

  /** None outside the host's memory, or while the host does not allow DMA. */
  dma(address: number, length: number): Uint8Array | undefined {
    return this.configSpace.allowsDma ? this.#memory?.at(address, length) : undefined;
  }
}
