/** A driver that is bound to a function: its events, its resets and its end. */

import { OTHER_CAUSE, PFINT } from "../protocol/interrupts.ts";
import { RESET_REGISTER, RESET_TYPE, RESET_TYPE_SHIFT } from "../protocol/resets.ts";
import { OPCODE } from "../protocol/commands.ts";
import { IcefsError } from "../base/errors.ts";
import { attempt, Mutex, orElse, Signal, sleep, type Task, waitFor } from "../base/task.ts";
import { parseVersion } from "../formats/versions.ts";
import { bandwidthMessage } from "./bandwidth.ts";
import { reportsHealth } from "../protocol/port/health.ts";
import { Devlink } from "./devlink/instance.ts";
import type { PciFunction } from "./function.ts";
import { Health } from "./health/reporters.ts";
import { decodeLink, type Link, NO_LINK } from "./link.ts";
import { Netdev } from "./netdev.ts";
import {
  deinitDevice,
  type Hardware,
  hasRdma,
  initDevice,
  rebuild,
  sendDriverVersion,
  shutDownQueues,
} from "./probe.ts";
import { awaitResetEnd, type DriverReset, triggerReset } from "./reset.ts";

const EMP_RESET_SLEEP_MS = 5000;

export class Driver {
  readonly device: PciFunction;
  readonly devlink: Devlink;
  readonly reloads = { driver_reinit: 0, fw_activate: 0, failed: false };
  /** Only with the host's `healthReporters`, and firmware that is new enough. */
  readonly health?: Health;
  hw: Hardware;
  /** False while a `driver_reinit` reload has the interface down, and after one has failed. */
  hasNetdev = true;
  /** The last update needs more than an EMP reset. */
  empResetDisabled = false;
  /** As last read from the flash, for readers that cannot wait for the NVM lock. */
  lastBoardId?: string;
  readonly #netdev: Netdev = new Netdev(this);
  readonly #devlinkLock = new Mutex();
  readonly #recovery = new Mutex();
  readonly #resetEnded = new Signal();
  #resetsUnderWay = 0;
  #rebuildFailed = false;
  #handlingLink = false;
  #stopInterrupts?: () => void;

  private constructor(device: PciFunction, hw: Hardware) {
    this.device = device;
    this.hw = hw;
    this.devlink = new Devlink(this);
    const [apiMajor, apiMinor, apiPatch] = parseVersion("fw.mgmt.api", hw.versions["fw.mgmt.api"]!);
    if (device.host.healthReporters && reportsHealth({ apiMajor, apiMinor, apiPatch })) {
      this.health = new Health(device.host.clock, (reporter) => {
        device.devlinkListeners.notify({ about: "reporter", reporter });
      });
    }
  }

  static *probe(device: PciFunction): Task<Driver> {
    const driver = new Driver(device, yield* initDevice(device));
    const { hw } = driver;
    yield* driver.#netdev.initLink();
    const boardId = device.host.readFlash("board id", hw.nvm.boardId(), device.pf);
    driver.lastBoardId = yield* orElse(boardId, undefined);
    const error = yield* attempt(sendDriverVersion(hw.channel, device.host.release));
    if (error) {
      yield* deinitDevice(hw);
      throw error;
    }
    if (hw.ddpFile) {
      device.log.info(
        bandwidthMessage(device.bus.config(), device.host.rootPort ?? device.address),
      );
    }
    yield* driver.devlink.load({ hasRdma: hasRdma(hw) });
    if (driver.health) yield* driver.health.listen(hw.channel, { on: true });
    yield* attempt(driver.#netdev.open());
    driver.#startService();
    return driver;
  }

  /** False from the moment that an unbind begins. */
  get isBound(): boolean {
    return this.device.driver === this;
  }

  get isResetting(): boolean {
    return this.#resetsUnderWay > 0;
  }

  /** Whether the interface takes requests: not in a reset, nor after one that failed. */
  get isAttached(): boolean {
    return this.hasNetdev && !this.isResetting && !this.#rebuildFailed;
  }

  /** What the interface shows, which has no carrier while it is detached. */
  get link(): Link {
    return this.isAttached && !this.#netdev.needsRestart ? this.hw.link : NO_LINK;
  }

  /** Runs one of devlink's operations, which take turns. */
  exclusive<T>(task: Task<T>): Task<T> {
    return this.#devlinkLock.hold(this.#whileBound(task), { interruptible: true });
  }

  *#whileBound<T>(task: Task<T>): Task<T> {
    if (!this.isBound) throw new IcefsError("ENODEV", "the driver was unbound");
    return yield* task;
  }

  /** Returns false if the reset is still going on when the time is up. */
  waitForReset(seconds: number, { interruptible = true } = {}): Task<boolean> {
    return waitFor({
      signal: this.#resetEnded,
      until: () => !this.isResetting,
      timeoutUs: seconds * 1e6,
      interruptible,
    });
  }

  /** The end of a probe, by when requests find the driver. */
  announce(): Task {
    return this.#devlinkLock.hold(this.devlink.register());
  }

  *remove(): Task {
    yield* this.waitForReset(60, { interruptible: false });
    this.#stopService();
    this.hw.channel.cancelWaits();
    yield* this.#devlinkLock.hold(this.#withdraw());
  }

  /** `driver_reinit`. The caller holds the devlink lock. */
  *reinit(): Task {
    yield* this.waitForReset(60);
    this.#resetsUnderWay++;
    try {
      this.devlink.portGoes();
      yield* this.#takeDown();
      this.hw = yield* initDevice(this.device, this.hw.versions);
      this.hasNetdev = true;
      this.#rebuildFailed = false;
      yield* this.devlink.load({ hasRdma: hasRdma(this.hw) });
      this.devlink.portCame();
      yield* attempt(this.#netdev.open());
      this.#startService();
    } finally {
      this.#endReset();
      this.device.host.changed();
    }
  }

  /** A reset that the driver asks for. For the whole card, the interrupt starts the rebuild. */
  *reset(kind: DriverReset): Task {
    if (this.#rebuildFailed || !this.hasNetdev) {
      throw new IcefsError("EIO", "the driver did not come back from a reset; unbind and bind it");
    }
    if (this.isResetting) throw new IcefsError("EBUSY", "a reset is in progress already");
    this.#resetsUnderWay++;
    try {
      yield* shutDownQueues(this.hw.channel, { unloading: false });
      yield* triggerReset(this.device.bus, kind);
      if (kind === "pfr") yield* this.#recovery.hold(this.#rebuild({ reloadPackage: false }));
    } finally {
      this.#endReset();
    }
  }

  *#withdraw(): Task {
    if (this.health && this.isAttached) yield* this.health.listen(this.hw.channel, { on: false });
    yield* this.devlink.unregister();
    yield* this.#takeDown();
  }

  *#takeDown(): Task {
    if (!this.hasNetdev) return;
    this.#stopService();
    this.hasNetdev = false;
    this.device.retireIfindex();
    this.device.host.changed();
    yield* deinitDevice(this.hw);
  }

  #startService(): void {
    // A reset that was announced before now has been dealt with by the probe.
    this.device.bus.read(PFINT.OICR);
    this.#stopInterrupts = this.hw.channel.queues.interrupts.listen(() => this.#onInterrupt());
    this.#takeEvents();
  }

  #stopService(): void {
    this.#stopInterrupts?.();
    this.#stopInterrupts = undefined;
  }

  #onInterrupt(): void {
    const { bus, scheduler } = this.device;
    if (!(bus.read(PFINT.OICR) & OTHER_CAUSE.GLOBAL_RESET)) return this.#takeEvents();
    if (this.#rebuildFailed || this.hw.channel.resetOngoing) return;
    this.hw.channel.resetOngoing = true;
    this.#resetsUnderWay++;
    const emp = bus.read(RESET_REGISTER.GLGEN_RSTAT) >> RESET_TYPE_SHIFT === RESET_TYPE.EMPR;
    scheduler.detach(this.#recovery.hold(this.#recover({ emp })));
  }

  *#recover({ emp }: { emp: boolean }): Task {
    const { channel } = this.hw;
    try {
      channel.queues.close();
      yield* attempt(awaitResetEnd(channel.bus));
      channel.resetOngoing = false;
      if (emp) {
        this.empResetDisabled = false;
        yield* sleep(EMP_RESET_SLEEP_MS);
      }
      // If another reset has begun meanwhile, the rebuild after that one serves for both.
      if (!channel.resetOngoing) yield* this.#rebuild({ reloadPackage: true });
    } finally {
      this.#endReset();
    }
  }

  *#rebuild({ reloadPackage }: { reloadPackage: boolean }): Task {
    const error = yield* attempt(
      rebuild(this.hw, {
        reloadPackage,
        release: this.device.host.release,
        open: this.#netdev.open(),
      }),
    );
    this.#rebuildFailed = error !== undefined;
    if (!error) return;
    this.#netdev.needsRestart = true;
    yield* shutDownQueues(this.hw.channel, { unloading: false });
    this.device.log.err("Rebuild failed, unload and reload driver");
  }

  #endReset(): void {
    this.#resetsUnderWay--;
    this.#resetEnded.notify();
  }

  /** Events are handled one at a time, so they queue up while a link event waits for firmware. */
  #takeEvents(): void {
    if (this.#netdev.needsRestart) return;
    const { channel, fwlog } = this.hw;
    for (let event; this.#stopInterrupts && !this.#handlingLink && (event = channel.receive());) {
      if (event.opcode === OPCODE.fw_logs_event) {
        if (fwlog?.ring?.push(event.data)) this.device.logEventsOverwritten++;
      } else if (event.opcode === OPCODE.get_health_status) {
        this.health?.take(event);
      } else if (event.opcode === OPCODE.get_link_status) {
        this.#handlingLink = true;
        this.device.scheduler.detach(this.#handleLinkEvent(decodeLink(event.data)));
      }
    }
  }

  *#handleLinkEvent(reported: Link): Task {
    yield* this.#netdev.handleEvent(reported);
    this.#handlingLink = false;
    this.#takeEvents();
  }
}
