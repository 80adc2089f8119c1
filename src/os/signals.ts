/** What /proc tells of a process's signals. */

import { expected } from "../base/errors.ts";
import { statusBits } from "./libc.ts";

const SIGHUP = 1;
/** SIGCHLD, SIGCONT, SIGURG and SIGWINCH, which by default neither end nor stop a process. */
const HARMLESS = [17, 18, 23, 28];

function signals(field: string, pid?: number): number[] {
  return statusBits(field, pid).map((bit) => bit + 1);
}

/** As `nohup` leaves it. */
export function ignoresHangUp(): boolean {
  return signals("SigIgn").includes(SIGHUP);
}

/** Whether a signal waits that is meant to end or stop it. True as well if we cannot see it. */
export function isToldToStop(pid: number): boolean {
  try {
    const passedOver = [...HARMLESS, ...signals("SigBlk", pid)];
    return [...signals("SigPnd", pid), ...signals("ShdPnd", pid)].some((signal) =>
      !passedOver.includes(signal)
    );
  } catch (error) {
    expected(error);
    return true;
  }
}
