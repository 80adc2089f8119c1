import type { Task } from "../../../base/task.ts";
import type { Driver } from "../../../driver/driver.ts";
import { ATTR } from "../../../netlink/devlink.ts";
import { stringAttribute } from "../../../netlink/messages.ts";
import type { Request } from "../netlink/family.ts";

export const BUS = "pci";

export interface DeviceRequest extends Request {
  /** To all who have joined the family's group. */
  notify(command: number, attributes: Uint8Array[]): void;
}

/** Runs under the devlink lock. `reply` puts the device's handle in front. */
export type Handler = (driver: Driver, request: DeviceRequest) => Task | void;

export interface Operation {
  readonly one?: Handler;
  /** Called for each device, or for the one that the request names. */
  readonly dump?: Handler;
  /** Whether a dump must name its device. */
  readonly needsHandle?: boolean;
}

/** By command. */
export type Operations = Readonly<Record<number, Operation>>;

export function handleOf(address: string): Uint8Array[] {
  return [stringAttribute(ATTR.BUS, BUS), stringAttribute(ATTR.DEVICE, address)];
}
