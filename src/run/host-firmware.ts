/** The host's own firmware folder, which no run may change. */

import { realPath } from "../os/files.ts";

/** Whether a `--firmware-path` is the host's /lib/firmware, or lies in it. */
export function isHostFirmware(folder: string): boolean {
  const host = realPath("/lib/firmware");
  return host !== undefined && `${realPath(folder)}/`.startsWith(`${host}/`);
}
