/** The cards of an `icefs run`, served for as long as its command lives. */

import { Session } from "../../../fs/fuse/session.ts";
import { sysTree } from "../../../fs/sys/tree.ts";
import { IcefsError } from "../../base/errors.ts";
import { Scheduler } from "../../base/scheduler.ts";
import { Machine } from "../../machine/machine.ts";
import { EventLoop } from "../../os/event-loop.ts";
import { liveSurroundings } from "../../machine/surroundings.ts";
import { Notices } from "../notices.ts";
import type { RunOptions } from "../options.ts";
import { answer, type Descriptors, takeOver } from "./handover.ts";
import { stopWithCommand } from "./lifetime.ts";
import { Supervisor } from "./supervisor.ts";

interface Order {
  readonly socket: number;
  /** The process that becomes the command. */
  readonly pid: number;
  readonly options: RunOptions;
}

/** Does all that needs no descriptors, while the launcher starts. Returns the rest. */
function prepare({ pid, options }: Order): (descriptors: Descriptors) => EventLoop {
  // With the host's uptime as its start, `dmesg -T` shows the right time of day.
  const surroundings = liveSurroundings(parseFloat(Deno.readTextFileSync("/proc/uptime")) * 1e6);
  const { clock, onBug } = surroundings;
  const notices = new Notices(options);
  const machine = new Machine(options.cards, { ...surroundings, notice: notices.say });
  const scheduler = new Scheduler(clock, { instant: false, onBug });
  const kernel = {
    devices: machine.devices(),
    log: machine.kernelLog,
    scheduler,
    notModelled: notices.notModelled,
  };
  const session = new Session({
    root: sysTree(machine.ports, kernel),
    owner: { uid: 0, gid: 0 },
    mountOptions: "allow_other",
  });
  machine.changes.listen(() => session.refresh());

  return ({ fuse, listener }) => {
    if (!session.mount(`/dev/fd/${fuse}`)) {
      throw new IcefsError("EIO", "libfuse cannot take over a mount; it needs version 3.3");
    }
    const loop = new EventLoop(clock);
    session.serve(loop);
    new Supervisor(listener, { kernel, clock, onBug }).serve(loop);
    stopWithCommand(pid, { loop, clock });
    return loop;
  };
}

/** `report` tells the user of a failure, and gives the status that the launcher is to exit with. */
export async function serveSandbox(
  order: Order,
  report: (error: unknown) => number,
): Promise<void> {
  let descriptors: Descriptors | undefined;
  let loop: EventLoop;
  try {
    const start = prepare(order);
    descriptors = takeOver(order.socket);
    if (!descriptors) return;
    loop = start(descriptors);
  } catch (error) {
    if (descriptors ?? takeOver(order.socket)) answer(order.socket, report(error));
    return;
  }
  answer(order.socket, 0);
  await loop.run();
}
