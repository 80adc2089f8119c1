/** Answers the calls that the filter stops. */

import type { Kernel } from "../../../fs/sys/kernel.ts";
import type { Clock } from "../../base/clock.ts";
import type { Task } from "../../base/task.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { libc, POLL } from "../../os/libc.ts";
import type { Recorder } from "../../report/recorder.ts";
import { Call } from "./call.ts";
import { devlinkFamily } from "./devlink/family.ts";
import { ethtoolCall } from "./ethtool/ioctl.ts";
import { isHostCall } from "./host-calls.ts";
import { withController } from "./netlink/controller.ts";
import type { Family, Sender } from "./netlink/family.ts";
import { socketCall } from "./netlink/socket-calls.ts";
import { Sockets } from "./netlink/sockets.ts";
import { type Answer, type Done, OpenCalls, type Work } from "./open-calls.ts";
import { syslogCall } from "./syslog.ts";

interface Options {
  readonly kernel: Kernel;
  readonly clock: Clock;
  readonly onBug: (error: unknown) => void;
  readonly recorder?: Recorder;
  /** Gives undefined for a call that is the kernel's after all. */
  readonly answerHostCall?: (call: Call) => number | undefined;
}

export class Supervisor {
  readonly #listener: number;
  readonly #options: Options;
  readonly #sockets: Sockets;
  readonly #families: readonly Family[];
  readonly #open: OpenCalls;

  constructor(listener: number, options: Options) {
    const { kernel, clock, onBug } = options;
    this.#listener = listener;
    this.#options = options;
    this.#sockets = new Sockets(clock);
    this.#families = withController([devlinkFamily(kernel.devices, this.#sockets)]);
    this.#open = new OpenCalls({ scheduler: kernel.scheduler, clock, onBug });
  }

  serve(loop: EventLoop): void {
    loop.watch(this.#listener, POLL.IN, (events) => {
      const call = events & POLL.IN ? Call.receive(this.#listener) : undefined;
      if (call) this.#open.take(call, () => this.#decide(call));
      else if (events & POLL.HUP) loop.unwatch(this.#listener);
    });
  }

  close(): void {
    libc.close(this.#listener);
    this.#sockets.close();
  }

  #decide(call: Call): Work | Done | number | undefined {
    const { kernel, answerHostCall } = this.#options;
    if (isHostCall(call)) return answerHostCall?.(call);
    switch (call.name) {
      case "socket":
        return this.#sockets.open(call);
      case "syslog":
        return this.#syslog(call);
      case "ioctl":
        return ethtoolCall(call, { devices: kernel.devices, sender: this.#senderOf(call) });
      default:
        return socketCall(call, {
          sockets: this.#sockets,
          families: this.#families,
          sender: () => this.#senderOf(call),
          onReceive: () => this.#open.forget(call),
        });
    }
  }

  #senderOf(call: Call): Sender {
    return {
      folders: [call.workingFolder ?? ".", "."],
      program: call.program,
      notModelled: this.#options.kernel.notModelled,
      record: (request, task) => this.#options.recorder?.request(request(), task) ?? task,
    };
  }

  /** It may clear the log as it reads it. */
  #syslog(call: Call): Work {
    const { log } = this.#options.kernel;
    const request = { action: call.int(0), address: call.long(1), length: call.int(2) };
    // deno-lint-ignore require-yield
    function* read(): Task<Answer> {
      const value = syslogCall(log, call, request);
      return () => value;
    }
    return { signature: JSON.stringify(request), task: read(), hasEffect: true };
  }
}
