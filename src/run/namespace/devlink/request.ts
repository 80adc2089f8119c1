import type { Task } from "../../../base/task.ts";
import type { Devlink } from "../../../driver/devlink/instance.ts";
import type { Request } from "../netlink/family.ts";

/** Runs under the devlink lock. `reply` puts the device's handle in front. */
export type Handler = (devlink: Devlink, request: Request) => Task | void;

export interface Operation {
  readonly one?: Handler;
  /** Called for each device, or for the one that the request names. */
  readonly dump?: Handler;
  /** Whether a dump must name its device. */
  readonly needsHandle?: boolean;
}

/** By command. */
export type Operations = Readonly<Record<number, Operation>>;
