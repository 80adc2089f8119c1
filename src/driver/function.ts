import type { Bus } from "../protocol/bus.ts";
import type { Clock } from "../base/clock.ts";
import { fileName } from "../base/bytes.ts";
import { expected, IcefsError, quote } from "../base/errors.ts";
import type { Scheduler } from "../base/scheduler.ts";
import { Mutex, onFailure, type Task } from "../base/task.ts";
import { type Listeners, NOBODY } from "./devlink/notifications.ts";
import { DeviceLog, type KernelLog } from "./kmsg.ts";
import { disableFunction, enumerate } from "./pci.ts";
import { UpdateStatus } from "./update-status.ts";

/** Far above the host's own interfaces. */
export const FIRST_IFINDEX = 10_000;
/** More than there can be functions, so that no two interfaces ever meet. */
const IFINDEX_STEP = 10_000;
const MAX_IFINDEX = 2 ** 31 - 1;

/** What the rest of the kernel does for the driver. */
export interface Host {
  readonly clock: Clock;
  readonly kernelLog: KernelLog;
  /** The kernel's release, which is also the driver's version. */
  readonly release: string;
  /** The driver has Linux 6.14's health reporters. */
  readonly healthReporters?: boolean;
  /** The address of the bridge above the card, if there is one. */
  readonly rootPort?: string;
  /** A file from /lib/firmware, or else from one of `alsoIn`, if either has it. */
  loadFirmware(
    name: string,
    search?: { alsoIn?: readonly string[]; optional?: boolean; warn?: (text: string) => void },
  ): Uint8Array | undefined;
  /** Runs `reads`, which only reads the flash, or gives what it gave for a card that is alike. */
  readFlash<T>(name: string, reads: Task<T>, pf: number): Task<T>;
  /** Files have come or gone. */
  changed(): void;
}

interface FunctionOptions {
  /** `0000:18:00.0` */
  readonly address: string;
  readonly pf: number;
  readonly netdev: string;
  /** A second name that the interface answers to. */
  readonly altName?: string;
  readonly ifindex: number;
  readonly bus: Bus;
  readonly scheduler: Scheduler;
  readonly host: Host;
}

/** What the host needs of a driver that is bound. */
interface Bound {
  readonly isResetting: boolean;
  announce(): Task;
  remove(): Task;
}

/** A PCI function as the host knows it, with all that outlasts a driver. */
export class PciFunction<Driver extends Bound = Bound> {
  readonly address: string;
  readonly pf: number;
  readonly netdev: string;
  /** A second name that the interface answers to. */
  readonly altName?: string;
  /** Each new interface has a new one. */
  ifindex: number;
  readonly bus: Bus;
  readonly scheduler: Scheduler;
  readonly host: Host;
  readonly log: DeviceLog;
  readonly updateStatus: UpdateStatus = new UpdateStatus();
  driver?: Driver;
  /** Only a run has netlink. */
  devlinkListeners: Listeners = NOBODY;
  /** devlink lists devices in the order in which their probes began. */
  probedAtUs = 0;
  /** Events that a full log ring has dropped to make room. */
  logEventsOverwritten = 0;
  readonly #firstIfindex: number;
  readonly #lock = new Mutex();
  readonly #probe: (device: PciFunction) => Task<Driver>;

  constructor(options: FunctionOptions, probe: (device: PciFunction) => Task<Driver>) {
    this.#probe = probe;
    this.address = options.address;
    this.pf = options.pf;
    this.netdev = options.netdev;
    this.altName = options.altName;
    this.ifindex = this.#firstIfindex = options.ifindex;
    this.bus = options.bus;
    this.scheduler = options.scheduler;
    this.host = options.host;
    this.log = new DeviceLog(this.host.kernelLog, this.address);
  }

  /** Whether a bind, an unbind or a reset is under way. */
  get isChanging(): boolean {
    return this.#lock.isHeld || (this.driver?.isResetting ?? false);
  }

  /** What the host does to a function that it has just found. */
  enumerate(): void {
    enumerate(this.bus, this.#firstIfindex - FIRST_IFINDEX);
  }

  /** The interface has gone, and its index with it. */
  retireIfindex(): void {
    const next = this.ifindex + IFINDEX_STEP;
    this.ifindex = next > MAX_IFINDEX ? this.#firstIfindex : next;
  }

  /** Does nothing if a driver is bound already. */
  bind(): Task {
    return this.#lock.hold(this.#bind());
  }

  /** Does nothing if no driver is bound. */
  unbind(): Task {
    return this.#lock.hold(this.#unbind());
  }

  /** `request_firmware`, with its checks and messages. */
  requestFirmware(name: string, alsoIn?: readonly string[]): Uint8Array {
    if (name === "") throw new IcefsError("EINVAL", "the firmware file has no name");
    if (name.split("/").includes("..")) {
      this.log.warn(`Firmware load for '${name}' refused, path contains '..' component`);
      throw new IcefsError("EINVAL", "a firmware file's name cannot contain ..");
    }
    try {
      const file = this.host.loadFirmware(name, { alsoIn, warn: (text) => this.log.warn(text) });
      if (file) return file;
      throw new IcefsError(
        "ENOENT",
        `there is no firmware file ${quote(fileName(name))}`,
      );
    } catch (error) {
      this.log.warn(`Direct firmware load for ${name} failed with error -${expected(error).errno}`);
      throw error;
    }
  }

  *#bind(): Task {
    if (this.driver) return;
    this.probedAtUs = this.host.clock.nowUs();
    this.driver = yield* onFailure(this.#probe(this), (error) => {
      disableFunction(this.bus);
      this.log.err(`probe with driver ice failed with error -${error.errno}`);
      return error;
    });
    this.host.changed();
    yield* this.driver.announce();
  }

  *#unbind(): Task {
    const { driver } = this;
    if (!driver) return;
    this.driver = undefined;
    this.host.changed();
    yield* driver.remove();
    disableFunction(this.bus);
  }
}
