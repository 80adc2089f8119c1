import type { Scheduler } from "../../src/base/scheduler.ts";
import type { Driver } from "../../src/driver/driver.ts";
import type { PciFunction } from "../../src/driver/function.ts";
import type { KernelLog } from "../../src/driver/kmsg.ts";

/** What the front ends of `icefs run` share. */
export interface Kernel {
  readonly devices: readonly PciFunction<Driver>[];
  readonly log: KernelLog;
  /** For work that belongs to no one card. */
  readonly scheduler: Scheduler;
  /** Tells the user, once, of something that was asked for and that only a real card has. */
  readonly notModelled: (what: string) => void;
}
