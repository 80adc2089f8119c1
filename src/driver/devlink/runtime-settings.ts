/** The parameters that the driver keeps in memory. With no queues, it has nothing to apply them to. */

import { IcefsError } from "../../base/errors.ts";
import { orElse, type Task } from "../../base/task.ts";
import { refusal } from "../channel.ts";
import type { PciFunction } from "../function.ts";

const FORWARDING_MODES = ["enabled", "disabled", "prioritized"];

export interface Runtime {
  readonly device: Pick<PciFunction, "log" | "scheduler">;
  reset(kind: "corer"): Task;
}

interface Setting<T> {
  get(): T;
  validate(value: T): void;
  set(value: T): void;
}

export class RuntimeSettings {
  readonly roce: Setting<boolean> = this.#protocol("RoCEv2", "iWARP");
  readonly iwarp: Setting<boolean> = this.#protocol("iWARP", "RoCEv2");
  readonly forwarding: Setting<string> = {
    get: () => this.#forwarding,
    validate(mode): void {
      if (FORWARDING_MODES.includes(mode)) return;
      throw refusal("EINVAL", "Error: Requested value is not supported.");
    },
    set: (mode) => this.#forward(mode),
  };
  readonly #owner: Runtime;
  readonly #protocols = new Set<string>();
  #hasRdma = false;
  #forwarding = FORWARDING_MODES[0];

  constructor(owner: Runtime) {
    this.#owner = owner;
  }

  /** At a probe or a reload. As on Linux, RoCE comes on even where iWARP was chosen before. */
  load({ hasRdma }: { hasRdma: boolean }): void {
    this.#hasRdma = hasRdma;
    this.#forwarding = FORWARDING_MODES[0];
    if (hasRdma) this.#protocols.add("RoCEv2");
    else this.#owner.device.log.warn("RDMA is not supported on this device");
  }

  #protocol(name: string, other: string): Setting<boolean> {
    return {
      get: () => this.#protocols.has(name),
      validate: () => {
        if (!this.#hasRdma) throw new IcefsError("EOPNOTSUPP", "this function has no RDMA");
        if (!this.#protocols.has(other)) return;
        throw refusal(
          "EOPNOTSUPP",
          `${other} is currently enabled. This device cannot enable iWARP and RoCEv2 simultaneously`,
        );
      },
      set: (on) => void (on ? this.#protocols.add(name) : this.#protocols.delete(name)),
    };
  }

  /** The request does not wait for the reset that a change takes. */
  #forward(mode: string): void {
    if (mode === this.#forwarding) return;
    const { log, scheduler } = this.#owner.device;
    this.#forwarding = mode;
    log.info(`Setting local_fwd to ${mode}`);
    scheduler.detach(orElse(this.#owner.reset("corer"), undefined));
  }
}
