/** The files as a run's command sees them, for the firmware loader. */

import { IcefsError } from "../../base/errors.ts";
import type { FileView } from "../../machine/firmware-files.ts";
import { libc, OPEN, openFd, readLink } from "../../os/libc.ts";
import { followLinks } from "./links.ts";

/** The server would wait for itself there. */
const SERVED = /^\/(sys|proc|dev\/kmsg)$/;

/** `pid` is in the run's mount namespace. The view outlasts it. */
export function filesOf(
  pid: number,
  { isStocked }: { isStocked: boolean },
): FileView & { close(): void } {
  const fd = openFd(`/proc/${pid}/root`, OPEN.READ);
  const root = `/proc/self/fd/${fd}`;
  const start = readLink("/proc/self/cwd");
  const targetOf = (path: string): string | undefined => {
    if (SERVED.test(path)) throw new IcefsError("ENOENT", `${path} holds no firmware`);
    return readLink(root + path);
  };
  return {
    // The kernel would follow an absolute link from the server's root, and so to the host's files.
    locate: (path) =>
      root + followLinks(path.startsWith("/") ? path : `${start}/${path}`, targetOf),
    isStocked,
    close: () => libc.close(fd),
  };
}
