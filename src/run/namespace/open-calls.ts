/**
 * The calls that are being worked on. Before Linux 5.19 any signal takes a caller away, and it then
 * makes its call again. That call gets the outcome of the first, so that nothing is done twice.
 */

import type { Clock } from "../../base/clock.ts";
import { codeOf, ERRNO, IcefsError } from "../../base/errors.ts";
import type { Scheduler } from "../../base/scheduler.ts";
import type { Job, Task } from "../../base/task.ts";
import type { Call } from "./call.ts";
import { callersWait } from "./filter.ts";

/** How soon a slow operation learns that its caller was killed. */
const CHECK_CALLER_US = 50_000;
const MAX_THREADS = 1024;

/** Writes results into the caller, and gives the call's value, or none to leave it to the kernel. */
export type Answer = (call: Call) => number | undefined;

/** The call has been finished already. */
export type Done = "done";

export interface Work {
  /** The same for a call that is made again. */
  readonly signature: string;
  readonly task: Task<Answer>;
  /** Whether doing it twice would show. */
  readonly hasEffect: boolean;
  /** True until the caller has shown that it got the answer. */
  readonly isUnconfirmed?: () => boolean;
}

interface Open {
  readonly work: Work;
  readonly job: Job<Answer>;
  call: Call;
  answered: boolean;
}

interface Services {
  readonly scheduler: Scheduler;
  readonly clock: Clock;
  readonly onBug: (error: unknown) => void;
}

export class OpenCalls {
  readonly #services: Services;
  /** A signal at the very moment of the answer loses it, and nothing tells us. */
  readonly #answersGetLost = !callersWait();
  readonly #byThread = new Map<number, Open>();

  constructor(services: Services) {
    this.#services = services;
  }

  /** `decide` gives a call's value at once, as an {@link Answer} does, or the work that leads to it. */
  take(call: Call, decide: () => Work | Done | number | undefined): void {
    try {
      const decision = decide();
      if (typeof decision === "object") this.#begin(call, decision);
      else if (decision !== "done") call.finish(decision);
    } catch (error) {
      this.#fail(call, error);
    }
  }

  /** The thread has gone on to something else, and so its next call is a new one. */
  forget({ pid }: Call): void {
    this.#byThread.delete(pid);
  }

  #begin(call: Call, work: Work): void {
    const earlier = this.#byThread.get(call.pid);
    if (
      earlier?.work.signature === work.signature &&
      (!earlier.answered || earlier.work.isUnconfirmed?.())
    ) {
      earlier.call = call;
      if (earlier.job.done) this.#answer(earlier);
      return;
    }
    const open = { work, call, job: this.#services.scheduler.spawn(work.task), answered: false };
    this.forget(call);
    this.#byThread.set(call.pid, open);
    const [oldest] = this.#byThread.values();
    if (this.#byThread.size > MAX_THREADS) this.forget(oldest.call);
    open.job.whenDone(() => this.#answer(open));
    this.#watchCaller(open);
  }

  #answer(open: Open): void {
    const { call, job, work } = open;
    let wasDone = true;
    try {
      open.answered = call.finish(job.result()(call));
    } catch (error) {
      open.answered = this.#fail(call, error);
      wasDone = !job.failed || codeOf(error) !== "ESRCH";
    }
    const mayComeAgain = !open.answered || this.#answersGetLost;
    if (work.hasEffect && wasDone && mayComeAgain) return;
    if (this.#byThread.get(call.pid) === open) this.forget(call);
  }

  #fail(call: Call, error: unknown): boolean {
    if (error instanceof IcefsError) return call.finish(-error.errno);
    this.#services.onBug(error);
    return call.finish(-ERRNO.EIO);
  }

  /** Whatever takes time is a call on a socket, and a thread that has died has none. */
  #watchCaller(open: Open): void {
    const { call, job } = open;
    if (job.done) return;
    if (!call.isWaiting && call.describeFd(call.int(0)) === undefined) return job.interrupt();
    this.#services.clock.after(CHECK_CALLER_US, () => this.#watchCaller(open));
  }
}
