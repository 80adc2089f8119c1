/** A kernel with cards in it, watched from its start to its end. */

import type { Clock } from "../../base/clock.ts";
import type { Scheduler } from "../../base/scheduler.ts";
import type { Job } from "../../base/task.ts";
import type { Card } from "../../card/card.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { libc } from "../../os/libc.ts";
import type { Kernel } from "./build/kernel.ts";
import { serveCardFiles } from "./card-files.ts";
import { Console } from "./console.ts";
import { Line } from "./line.ts";
import { servePci } from "./pci/transport.ts";
import type { Programs } from "./programs.ts";
import { socketPair } from "./syscalls.ts";
import { Uml } from "./uml.ts";

/** The host gives memory only to the pages that the guest touches. */
const MEMORY_MIB = { base: 512, port: 32 };
const SECOND_US = 1_000_000;
/** Long enough for the kernel to report a lock-up first, and for a host with too much to do. */
const SILENT_SECONDS = 25;

interface GuestOptions {
  readonly kernel: Kernel;
  readonly programs: Programs;
  readonly cards: readonly Card[];
  readonly loop: EventLoop;
  readonly clock: Clock;
  /** For what waits on the guest, and so cannot be an instant one. */
  readonly scheduler: Scheduler;
  /** Called once. `reason` is there if we know more than that the guest has ended. */
  readonly onFailure: (reason?: string) => void;
  readonly notice: (text: string) => void;
  readonly onMessage?: (line: string) => void;
}

export class Guest {
  readonly line: Line;
  readonly uml: Uml;
  readonly #options: GuestOptions;
  readonly #release: () => void;
  #isOver = false;

  constructor(options: GuestOptions) {
    const { kernel, programs, cards, loop, scheduler } = this.#options = options;
    const onEnd = (): void => this.#fail();
    const pci = servePci(cards, { loop, onFailure: (reason) => this.#fail(reason) });
    const [orders, files] = [socketPair(), socketPair()];
    const line = this.line = new Line(orders.ours, { loop, onEnd });
    const session = serveCardFiles({ cards, fd: files.ours, loop, line, scheduler });
    this.uml = new Uml({
      linux: kernel.linux,
      programs,
      kernelArguments: [
        `mem=${
          MEMORY_MIB.base + MEMORY_MIB.port * cards.flatMap((card) => card.functions).length
        }M`,
        ...pci.kernelArguments,
        `icefs_guest.sockets=${orders.theirs},${files.theirs}`,
      ],
      inherit: [...pci.inherit, orders.theirs, files.theirs],
      loop,
      onEnd,
      console: new Console(options.notice, options.onMessage),
    });
    // The other stays open here, since its end would stop the loop.
    libc.close(orders.theirs);
    this.#release = () => {
      pci.close();
      for (const fd of [orders.ours, files.ours]) loop.unwatch(fd);
      session.close();
      for (const fd of [orders.ours, files.ours, files.theirs]) libc.close(fd);
    };
    this.#watch();
  }

  /** For a process that goes on to another guest, and not from one of the loop's watchers. */
  close(): void {
    this.#isOver = true;
    this.uml.close();
    this.#release();
  }

  /** Counts ticks and not time, so that a server that was itself stopped blames nobody. */
  #watch(ping?: Job<unknown>, silentSeconds = 0): void {
    const { clock, scheduler } = this.#options;
    if (silentSeconds === SILENT_SECONDS) {
      return this.#fail(`the guest hangs: it has not answered for ${SILENT_SECONDS} s`);
    }
    clock.after(SECOND_US, () => {
      if (this.#isOver) return;
      if (ping && !ping.done) this.#watch(ping, silentSeconds + 1);
      else this.#watch(scheduler.spawn(this.line.ask({ words: ["ping"] })));
    });
  }

  #fail(reason?: string): void {
    if (this.#isOver) return;
    this.#isOver = true;
    // The command's last output shows how far it got.
    while (this.line.receive());
    this.#options.onFailure(reason);
  }
}
