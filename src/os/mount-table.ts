/** The mounts that this process can see. */

import { latin1 } from "../base/bytes.ts";
import { readSystemFile } from "./libc.ts";

export const MOUNT_TABLE = "/proc/self/mountinfo";

export interface MountEntry {
  /** With the device, which tells it from a later mount that gets the same id. */
  readonly id: string;
  /** A character for each byte. */
  readonly path: string;
  readonly options: readonly string[];
  readonly type: string;
}

/** Of several mounts on one path, the last is on top. */
export function mountTable(): MountEntry[] {
  return latin1(readSystemFile(MOUNT_TABLE)).trimEnd().split("\n").map((line) => {
    const [id, , device, , path, options, ...rest] = line.split(" ");
    return {
      id: `${id} ${device}`,
      path: path.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8))),
      options: options.split(","),
      type: rest[rest.indexOf("-") + 1],
    };
  });
}
