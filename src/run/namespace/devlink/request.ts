import { IcefsError } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Driver } from "../../../driver/driver.ts";
import type { Attributes } from "../../../netlink/messages.ts";

export interface Request {
  readonly command: number;
  readonly attributes: Attributes;
  readonly isDump: boolean;
  /** Where `dev flash` looks for a file that is not under the firmware path. */
  readonly folders: readonly string[];
  /** From here on the request ends as a dump does, even if it has no replies. */
  beginDump(): void;
  reply(command: number, attributes: Uint8Array[]): void;
  /** To all who have joined the family's group. */
  notify(command: number, attributes: Uint8Array[]): void;
  /** An extended ack for a request that succeeds. */
  remark(text: string): void;
}

/** Runs under the devlink lock. `reply` and `notify` put the device's handle in front. */
export type Handler = (driver: Driver, request: Request) => Task | void;

export interface Operation {
  readonly one?: Handler;
  /** Called for each device, or for the one that the request names. */
  readonly dump?: Handler;
  /** Whether a dump must name its device. */
  readonly needsHandle?: boolean;
}

export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new IcefsError("EINVAL", `${what} is missing or unknown`);
  return value;
}
