/** Finding and ending the processes of a run. */

import { readLink } from "../../os/libc.ts";
import { SIGNAL } from "../../os/signals.ts";
import { sys } from "./syscalls.ts";

/** For what the command left running, such as a `tee` that has yet to write its last line. */
export const GRACE_MS = 400;
/** A process that SIGKILL has not ended by then is beyond us. */
export const GIVE_UP_MS = 5000;

function allProcesses(): number[] {
  return [...Deno.readDirSync("/proc")].map(({ name }) => Number(name)).filter((pid) => pid > 0);
}

/** Empty for a process that has gone. */
export function readOfProcess(pid: number, name: string): string {
  try {
    return Deno.readTextFileSync(`/proc/${pid}/${name}`);
  } catch {
    return "";
  }
}

export function processesIn(mountNamespace: string): number[] {
  return allProcesses().filter((pid) => readLink(`/proc/${pid}/ns/mnt`) === mountNamespace);
}

export function descendantsOf(ancestor: number): number[] {
  const parentOf = (pid: number): number =>
    Number(/.*\) \S+ (\d+)/s.exec(readOfProcess(pid, "stat"))?.[1]);
  const children = Map.groupBy(allProcesses(), parentOf);
  const found = new Set([ancestor]);
  for (const pid of found) for (const child of children.get(pid) ?? []) found.add(child);
  return [...found].slice(1);
}

/** All are stopped first, so that no shell sees its child die and goes on to the next line. */
export function killAtOnce(pids: readonly number[]): void {
  for (const signal of [SIGNAL.SIGSTOP, SIGNAL.SIGKILL]) {
    for (const pid of pids) sys.kill(pid, signal);
  }
}
