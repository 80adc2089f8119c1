/** Ends a run when its command has ended, however that came about. */

import type { Clock } from "../../base/clock.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { check, OPEN, openFd, POLL, readLink } from "../../os/libc.ts";
import type { Notices } from "../notices.ts";
import { NUMBER, sys } from "./syscalls.ts";

/** For what the command left running, such as a `tee` that has yet to write its last line. */
const GRACE_US = 400_000;
/** A process that SIGKILL has not ended by then is beyond us. */
const GIVE_UP_US = 5_000_000;
const CHECK_US = 10_000;
const SIGKILL = 9;

/** The processes that the command started are those in its mount namespace. */
function processesIn(namespace: string): number[] {
  return [...Deno.readDirSync("/proc")].map(({ name }) => Number(name))
    .filter((pid) => pid > 0 && readLink(`/proc/${pid}/ns/mnt`) === namespace);
}

function nameOf(pid: number): string {
  try {
    return Deno.readTextFileSync(`/proc/${pid}/comm`).slice(0, -1);
  } catch {
    return "";
  }
}

export function stopWithCommand(
  pid: number,
  { loop, clock, notices }: { loop: EventLoop; clock: Clock; notices: Notices },
): void {
  const command = check(
    sys.pidfd_open(BigInt(NUMBER.pidfd_open), BigInt(pid), 0n),
    "watch the command",
  );
  // Held open, so that no other namespace can get its number.
  const namespace = readLink(`/proc/self/fd/${openFd(`/proc/${pid}/ns/mnt`, OPEN.READ)}`)!;
  if (namespace === readLink("/proc/self/ns/mnt")) {
    throw new Error("the command is not in a namespace of its own");
  }

  const killed = new Map<number, string>();
  const sweep = (sinceUs: number): void => {
    const left = processesIn(namespace);
    const waitedUs = clock.nowUs() - sinceUs;
    if (left.length === 0 || waitedUs > GIVE_UP_US) {
      if (killed.size > 0) notices.killed([...killed].map(([pid, name]) => ({ pid, name })));
      return loop.stop();
    }
    for (const straggler of waitedUs > GRACE_US ? left : []) {
      if (!killed.has(straggler)) killed.set(straggler, nameOf(straggler));
      sys.kill(straggler, SIGKILL);
    }
    clock.after(CHECK_US, () => sweep(sinceUs));
  };
  loop.watch(command, POLL.IN, () => {
    loop.unwatch(command);
    sweep(clock.nowUs());
  });
}
