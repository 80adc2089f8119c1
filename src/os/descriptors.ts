/** Letting go of the descriptors that a server got from its caller. */

import { FCNTL, libc, OPEN, openFd, readLink, SEEK } from "./libc.ts";

/** Shells and test runners hand down none above these. */
const LOW_FDS = Array.from({ length: 256 }, (_, fd) => fd);

/** Those past the standard streams that came through exec. Deno's own would not survive one. */
export function inheritedFds(): number[] {
  return LOW_FDS.filter((fd) => fd > 2 && libc.fcntl(fd, FCNTL.GET_FD, 0) === 0);
}

/** A descriptor and all others for the same file: Deno keeps copies of the standard streams. */
export function copiesOf(fd: number): number[] {
  const target = readLink(`/proc/self/fd/${fd}`);
  return LOW_FDS.filter((other) =>
    other === fd || (target && readLink(`/proc/self/fd/${other}`) === target)
  );
}

/** Points descriptors at /dev/null. */
export function silence(...fds: number[]): void {
  const nothing = openFd("/dev/null", OPEN.READ_WRITE);
  for (const fd of fds) libc.dup2(nothing, fd);
  libc.close(nothing);
}

/** False for a pipe, a socket or a terminal. */
export function isSeekable(fd: number): boolean {
  return libc.lseek(fd, 0n, SEEK.CURRENT) >= 0;
}
