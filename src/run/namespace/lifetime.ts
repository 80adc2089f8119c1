/** Ends a run when its command has ended, however that came about. */

import type { Clock } from "../../base/clock.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { OPEN, openFd, POLL, readLink } from "../../os/libc.ts";
import type { Notices } from "../notices.ts";
import { GIVE_UP_MS, GRACE_MS, killAtOnce, processesIn, readOfProcess } from "./processes.ts";
import { watchProcess } from "./syscalls.ts";

const CHECK_US = 10_000;

interface Services {
  readonly loop: EventLoop;
  readonly clock: Clock;
  readonly notices: Notices;
}

export class Lifetime {
  readonly #pid: number;
  readonly #services: Services;
  /** The processes that the command started are those in its mount namespace. */
  readonly #namespace: string;
  readonly #killed = new Map<number, string>();
  #hasEnded = false;
  #isCutOff = false;

  constructor(pid: number, services: Services) {
    const { loop, clock } = this.#services = services;
    this.#pid = pid;
    const command = watchProcess(pid);
    // Held open, so that no other namespace can get its number.
    this.#namespace = readLink(`/proc/self/fd/${openFd(`/proc/${pid}/ns/mnt`, OPEN.READ)}`)!;
    if (this.#namespace === readLink("/proc/self/ns/mnt")) {
      throw new Error("the command is not in a namespace of its own");
    }
    loop.watch(command, POLL.IN, () => {
      loop.unwatch(command);
      this.#hasEnded = true;
      this.#clearUp(clock.nowUs());
    });
  }

  killAll(): void {
    this.#isCutOff = true;
    killAtOnce([...this.#hasEnded ? [] : [this.#pid], ...processesIn(this.#namespace)]);
  }

  #clearUp(sinceUs: number): void {
    const { loop, clock, notices } = this.#services;
    const killed = this.#killed;
    const left = processesIn(this.#namespace);
    const waitedMs = (clock.nowUs() - sinceUs) / 1000;
    if (left.length === 0 || waitedMs > GIVE_UP_MS) {
      if (killed.size > 0) notices.killed([...killed].map(([pid, name]) => ({ pid, name })));
      return loop.stop();
    }
    if (this.#isCutOff) killAtOnce(left);
    else if (waitedMs > GRACE_MS) {
      for (const pid of left.filter((pid) => !killed.has(pid))) {
        killed.set(pid, readOfProcess(pid, "comm").slice(0, -1));
      }
      killAtOnce(left);
    }
    clock.after(CHECK_US, () => this.#clearUp(sinceUs));
  }
}
