/** Signals, and what /proc tells of a process's. */

import { expected } from "../base/errors.ts";
import { statusBits } from "./libc.ts";

export const SIGNAL = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGQUIT: 3,
  SIGABRT: 6,
  SIGKILL: 9,
  SIGUSR1: 10,
  SIGUSR2: 12,
  SIGPIPE: 13,
  SIGALRM: 14,
  SIGTERM: 15,
  SIGCONT: 18,
  SIGSTOP: 19,
  SIGTSTP: 20,
} as const;

/** SIGCHLD, SIGCONT, SIGURG and SIGWINCH, which by default neither end nor stop a process. */
const HARMLESS = [17, 18, 23, 28];

/** As a shell shows it, for each signal that {@link onEndingSignal} hears. */
export const STATUS_OF_SIGNAL: Partial<Record<Deno.Signal, number>> = {
  SIGHUP: 129,
  SIGINT: 130,
  SIGTERM: 143,
};

function signals(field: string, pid?: number): number[] {
  return statusBits(field, pid).map((bit) => bit + 1);
}

/** Listens for the signals at which to clean up and end, which under `nohup` SIGHUP is not. */
export function onEndingSignal(listener: (signal: Deno.Signal) => void): void {
  // With any listener Deno stops ignoring SIGHUP, so that one needs a listener either way.
  const ignored = signals("SigIgn").includes(SIGNAL.SIGHUP) ? "SIGHUP" : undefined;
  for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"] as const) {
    Deno.addSignalListener(signal, () => signal === ignored || listener(signal));
  }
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
