/** The cards of an `icefs run`, served for as long as its command lives. */

import { Session } from "../../../fs/fuse/session.ts";
import { hostEntries } from "../../../fs/sys/host.ts";
import type { Kernel } from "../../../fs/sys/kernel.ts";
import { sysTree } from "../../../fs/sys/tree.ts";
import { IcefsError, quote } from "../../base/errors.ts";
import { Scheduler } from "../../base/scheduler.ts";
import { FIRMWARE_FOLDER } from "../../machine/firmware-files.ts";
import { Machine } from "../../machine/machine.ts";
import { machineNotices } from "../../machine/start-notices.ts";
import { EventLoop } from "../../os/event-loop.ts";
import { liveSurroundings } from "../../machine/surroundings.ts";
import { stockFirmwareFolder } from "../firmware-folder.ts";
import { Notices } from "../notices.ts";
import { SHELL_FILES } from "../shell.ts";
import { filesOf } from "./command-files.ts";
import { answer, type Descriptors, type ServerOrder, takeOver } from "./handover.ts";
import { answerHostCall } from "./host-answers.ts";
import { stopWithCommand } from "./lifetime.ts";
import { Supervisor } from "./supervisor.ts";

/** A pasted report may well name an interface that the host has too. */
function namesakeNotices({ devices }: Kernel): string[] {
  const hosts = hostEntries("/class/net");
  return devices.filter(({ netdev }) => Object.hasOwn(hosts, netdev)).map(({ address, netdev }) =>
    `this host has an interface ${quote(netdev)} too, and "ip" shows that one; ` +
    `to tell them apart give --set ${address}/interface=NAME`
  );
}

/** Does all that needs no descriptors, while the launcher starts. Returns the rest. */
function prepare({ pid, options }: ServerOrder): (descriptors: Descriptors) => EventLoop {
  // With the host's uptime as its start, `dmesg -T` shows the right time of day.
  const surroundings = liveSurroundings(parseFloat(Deno.readTextFileSync("/proc/uptime")) * 1e6);
  const { clock, onBug } = surroundings;
  const notices = new Notices(options);
  const machine = new Machine(options.cards, { ...surroundings, notice: notices.say });
  const { firmware } = machine;
  firmware.unameRelease = Deno.osRelease();
  const kernel: Kernel = {
    devices: machine.devices(),
    log: machine.kernelLog,
    scheduler: new Scheduler(clock, { instant: false, onBug }),
    notModelled: notices.notModelled,
  };
  const root = sysTree(machine, kernel, SHELL_FILES);
  const session = new Session({
    root,
    owner: { uid: 0, gid: 0 },
    mountOptions: "allow_other",
    notice: notices.say,
    hasDevices: true,
  });
  machine.changes.listen(() => session.refresh());

  return ({ fuse, listener }) => {
    if (!session.mount(`/dev/fd/${fuse}`)) {
      throw new IcefsError("EIO", "libfuse cannot take over a mount; it needs version 3.3");
    }
    const loop = new EventLoop(clock);
    // First, since it makes sure that the command's files are not the host's.
    stopWithCommand(pid, { loop, clock, notices });
    const isStocked = options.cards.firmwarePath === undefined;
    firmware.view = filesOf(pid, { isStocked });
    if (isStocked) stockFirmwareFolder(firmware.view.locate(FIRMWARE_FOLDER), machine.plans);
    session.serve(loop);
    new Supervisor(listener, {
      kernel,
      clock,
      onBug,
      answerHostCall: (call) => answerHostCall(call, { kernel, root }),
    }).serve(loop);
    machineNotices(machine, options.cards).forEach(notices.say);
    namesakeNotices(kernel).forEach(notices.say);
    return loop;
  };
}

/** `report` tells the user of a failure, and gives the status that the launcher is to exit with. */
export async function serveSandbox(
  order: ServerOrder,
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
