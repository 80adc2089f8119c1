/** The controls of `sim/` that need the host's help, and so differ with the driver. */

import type { Scheduler } from "../base/scheduler.ts";
import type { Task } from "../base/task.ts";

export const RESETS = ["pfr", "corer", "globr", "empr", "power"] as const;
export type Reset = typeof RESETS[number];

/** The host, as it bears on one function. */
export interface HostSide {
  /** Runs the tasks below. One that waits for another process must not be an instant one. */
  readonly scheduler: Scheduler;
  isBound(): boolean | Task<boolean>;
  bind(): Task;
  unbind(): Task;
  /** Ends when every function that it touches is back. */
  reset(kind: Reset): Task;
  /** False if it is known that function 0 has no log ring. */
  takesLogEvents(): boolean;
}
