/** What the kernel's devlink does for one function. The caller holds the devlink lock. */

import { codeOf, expected, ExtackError, IcefsError, NotModelled } from "../../base/errors.ts";
import type { Task } from "../../base/task.ts";
import type { DeviceInfo } from "../../netlink/devlink.ts";
import type { Capabilities } from "../capabilities.ts";
import type { PciFunction } from "../function.ts";
import type { Health } from "../health/reporters.ts";
import { type InfoSource, readInfo } from "../info.ts";
import { reload, type Reloadable, type ReloadAction } from "../reload.ts";
import { flashUpdate, type Updatable } from "../update.ts";
import type { Notification, PortState, Reloads } from "./notifications.ts";
import { Parameters } from "./parameters.ts";
import { portOf, readLanes, stagesOf } from "./port.ts";
import { Regions } from "./regions.ts";
import type { Runtime } from "./runtime-settings.ts";

type Owner = InfoSource & Updatable & Reloadable & Runtime & {
  readonly device: PciFunction;
  readonly hw: { readonly functionCaps: Capabilities };
  readonly hasNetdev: boolean;
  readonly health?: Health;
};

interface FlashRequest {
  readonly name: string;
  /** Where to look for a file that is not under the firmware path. */
  readonly alsoIn: readonly string[];
  readonly overwrite?: number;
  readonly component?: string;
}

interface ReloadRequest {
  readonly action: ReloadAction;
  /** A bit for each limit that is chosen, if the request has limits. */
  readonly limits?: number;
  readonly changesNamespace: boolean;
}

export class Devlink {
  readonly parameters: Parameters;
  readonly regions: Regions;
  readonly #owner: Owner;
  #lanes = 0;

  constructor(owner: Owner) {
    this.#owner = owner;
    this.parameters = new Parameters(owner);
    this.regions = new Regions(owner);
  }

  get reloads(): Reloads {
    return this.#owner.reloads;
  }

  get health(): Health | undefined {
    return this.#owner.health;
  }

  get ports(): PortState[] {
    return this.#owner.hasNetdev ? [portOf(this.#owner.device, this.#lanes)] : [];
  }

  port(index: number): PortState {
    const port = this.ports.find((port) => port.index === index);
    if (!port) throw new IcefsError("ENODEV", "no such port");
    return port;
  }

  info(): Task<DeviceInfo> {
    return readInfo(this.#owner, this.#owner.hw.nvm);
  }

  *flash({ name, alsoIn, overwrite = 0, component }: FlashRequest): Task {
    if (component !== undefined) {
      // The kernel looks for it among the versions, of which ice marks none as a component.
      yield* this.info();
      throw new ExtackError("EINVAL", "selected component is not supported by this device");
    }
    let file: Uint8Array;
    try {
      file = this.#owner.device.requestFirmware(name, alsoIn);
    } catch (error) {
      throw new ExtackError(
        codeOf(expected(error)),
        "failed to locate the requested firmware file",
      );
    }
    this.#notify({ about: "flash", step: "begin" });
    try {
      yield* flashUpdate(this.#owner, {
        file,
        overwrite,
        onProgress: (step) => this.#notify({ about: "flash", step }),
      });
    } finally {
      this.#notify({ about: "flash", step: "end" });
    }
  }

  *reload({ action, limits, changesNamespace }: ReloadRequest): Task {
    if (limits === 0) throw new ExtackError("EINVAL", "Invalid limit selected");
    if (limits) {
      throw new ExtackError("EOPNOTSUPP", "Requested limit is not supported by the driver");
    }
    if (changesNamespace) throw new NotModelled("devlink dev reload into a network namespace");
    yield* reload(this.#owner, action);
  }

  /** What a probe and a reload have in common. Only the first function's port can be split. */
  *load({ hasRdma }: { hasRdma: boolean }): Task {
    const { device, hw } = this.#owner;
    this.#lanes = device.pf === 0 ? yield* readLanes(hw.channel) : 0;
    this.parameters.runtime.load({ hasRdma });
  }

  /** Tells the listeners of the device, and of all that it has. */
  *register(): Task {
    if (!this.#owner.device.devlinkListeners.arePresent()) return;
    this.#notify({ about: "device", reloads: this.reloads });
    for (const port of this.ports) this.#notify({ about: "port", port });
    for (const region of this.regions.all) this.#notify({ about: "region", ...region });
    yield* this.parameters.announce({});
  }

  *unregister(): Task {
    const isGone = true;
    yield* this.parameters.announce({ isGone });
    for (const region of this.regions.all.reverse()) {
      this.#notify({ about: "region", ...region, isGone });
    }
    for (const port of this.ports) this.#notify({ about: "port", port, isGone });
    this.#notify({ about: "device", reloads: this.reloads, isGone });
  }

  /** A reload has made the port anew, while the device stayed. */
  portCame(): void {
    for (const port of this.ports.flatMap(stagesOf)) this.#notify({ about: "port", port });
  }

  /** A reload is about to take the port away. */
  portGoes(): void {
    for (const [bare, typed] of this.ports.map(stagesOf)) {
      this.#notify({ about: "port", port: typed });
      this.#notify({ about: "port", port: bare });
      this.#notify({ about: "port", port: bare, isGone: true });
    }
  }

  #notify(notification: Notification): void {
    this.#owner.device.devlinkListeners.notify(notification);
  }
}
