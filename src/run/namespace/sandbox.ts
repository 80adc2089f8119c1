/** Cards with our own driver, behind the /sys and the filter of one mount namespace. */

import { Session } from "../../../fs/fuse/session.ts";
import type { DirectoryNode } from "../../../fs/node.ts";
import { hostEntries } from "../../../fs/sys/host.ts";
import type { Kernel } from "../../../fs/sys/kernel.ts";
import { sysTree } from "../../../fs/sys/tree.ts";
import { quote } from "../../base/errors.ts";
import { Scheduler } from "../../base/scheduler.ts";
import { attempt, Signal, type Task } from "../../base/task.ts";
import type { Card } from "../../card/card.ts";
import { type KernelLog, PRIORITY } from "../../driver/kmsg.ts";
import { FIRMWARE_FOLDER } from "../../machine/firmware-files.ts";
import { Machine } from "../../machine/machine.ts";
import type { CardOptions } from "../../machine/options.ts";
import type { CardPlan } from "../../machine/plan.ts";
import { machineNotices } from "../../machine/start-notices.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { libc } from "../../os/libc.ts";
import type { FunctionState } from "../../report/format.ts";
import type { Recorder } from "../../report/recorder.ts";
import type { Account } from "../account.ts";
import { stockFirmwareFolder } from "../firmware-folder.ts";
import { SHELL_FILES } from "../shell.ts";
import { filesOf } from "./command-files.ts";
import type { Descriptors } from "./handover.ts";
import { answerHostCall } from "./host-answers.ts";
import { Supervisor } from "./supervisor.ts";

/** A pasted report may well name an interface that the host has too. */
function namesakeNotices({ devices }: Kernel): string[] {
  const hosts = hostEntries("/class/net");
  return devices.filter(({ netdev }) => Object.hasOwn(hosts, netdev)).map(({ address, netdev }) =>
    `this host has an interface ${quote(netdev)} too, and "ip" shows that one; ` +
    `to tell them apart give --set ${address}/interface=NAME`
  );
}

function recordMessages({ records, added }: KernelLog, recorder: Recorder): void {
  added.listen(() => {
    const { priority, text } = records.at(records.next - 1);
    const level = priority <= PRIORITY.ERR
      ? "error"
      : priority === PRIORITY.WARN
      ? "warning"
      : "info";
    recorder.message(text, level);
  });
}

export class Sandbox {
  readonly machine: Machine;
  /** Notified before the call that met the power loss has its answer. */
  readonly powerLost: Signal = new Signal();
  readonly #options: CardOptions;
  readonly #account: Account;
  readonly #cards: Card[] = [];
  readonly #kernel: Kernel;
  readonly #root: DirectoryNode;
  readonly #opened: { close(): void }[] = [];

  /** Does all that needs no descriptors, while the launcher starts. */
  constructor(
    options: CardOptions,
    { account, plans }: { account: Account; plans?: readonly CardPlan[] },
  ) {
    const { surroundings, notices, recorder } = this.#account = account;
    const { clock, onBug } = surroundings;
    this.#options = options;
    const machine = this.machine = new Machine(options, {
      ...surroundings,
      plans,
      staysDark: true,
      onCard: (card) => {
        this.#cards.push(card);
        surroundings.onCard?.(card);
        card.powerLost.listen(() => this.powerLost.notify());
      },
    });
    if (recorder) recordMessages(machine.kernelLog, recorder);
    machine.firmware.unameRelease = Deno.osRelease();
    this.#kernel = {
      devices: machine.devices(),
      log: machine.kernelLog,
      scheduler: new Scheduler(clock, { instant: false, onBug }),
      notModelled: notices.notModelled,
    };
    this.#root = sysTree(machine, this.#kernel, SHELL_FILES);
  }

  get hasPower(): boolean {
    return this.#cards.every(({ hasPower }) => hasPower);
  }

  serve({ pid, fuse, listener }: Descriptors, loop: EventLoop): void {
    const { machine } = this;
    const { surroundings: { clock, onBug }, notices, recorder } = this.#account;
    const [kernel, root] = [this.#kernel, this.#root];
    const isStocked = this.#options.firmwarePath === undefined;
    const view = machine.firmware.view = filesOf(pid, { isStocked });
    if (isStocked) stockFirmwareFolder(view.locate(FIRMWARE_FOLDER), machine.plans);
    const owner = { uid: 0, gid: 0 };
    const session = new Session({
      fd: fuse,
      loop,
      root,
      owner,
      notice: notices.say,
      hasDevices: true,
    });
    machine.changes.listen(() => session.refresh());
    this.#opened.push(session, { close: () => libc.close(fuse) });
    const supervisor = new Supervisor(listener, {
      kernel,
      clock,
      onBug,
      recorder,
      answerHostCall: (call) => answerHostCall(call, { kernel, root }),
    });
    supervisor.serve(loop);
    this.#opened.push(view, supervisor);
    [...machineNotices(machine, this.#options), ...namesakeNotices(kernel)].forEach(notices.say);
  }

  /** Once all that is under way has ended. Without a recorder there are none. */
  states(): FunctionState[] {
    const { functions, plans } = this.machine;
    for (const card of this.#cards) card.scheduler.hurry(() => {});
    const isBound = (address: string): boolean => !!functions.get(address)?.().device.driver;
    return this.#account.recorder?.states(plans, isBound) ?? [];
  }

  /** The drivers go with the kernel, and come back with an empty log once the power has been off. */
  reboot(): void {
    const { machine } = this;
    const all = [...machine.functions.values()].map((sides) => sides());
    const now = ({ scheduler }: Card, task: Task<unknown>): void =>
      scheduler.hurry(() => scheduler.detach(attempt(task)));
    for (const { card, device } of all) now(card, device.unbind());
    machine.kernelLog.records.clear();
    for (const { device } of all) device.log.records.clear();
    machine.firmware.customPath = "";
    for (const { card, device, hostSide } of all) {
      if (device.pf === 0) now(card, hostSide.reset("power"));
    }
  }

  /** Only a process that goes on to serve others needs this. */
  close(): void {
    for (const opened of this.#opened) opened.close();
  }
}
