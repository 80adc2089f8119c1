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

export type Protocol = "RoCEv2" | "iWARP";

export function checkForwarding(mode: string): void {
  if (FORWARDING_MODES.includes(mode)) return;
  throw refusal("EINVAL", "Error: Requested value is not supported.");
}

export class RuntimeSettings {
  forwarding: string = FORWARDING_MODES[0];
  readonly protocols: Record<Protocol, boolean> = { RoCEv2: false, iWARP: false };
  readonly #owner: Runtime;
  #hasRdma = false;

  constructor(owner: Runtime) {
    this.#owner = owner;
  }

  /** At a probe or a reload. As on Linux, RoCE comes on even where iWARP was chosen before. */
  load({ hasRdma }: { hasRdma: boolean }): void {
    this.#hasRdma = hasRdma;
    this.forwarding = FORWARDING_MODES[0];
    if (hasRdma) this.protocols.RoCEv2 = true;
    else this.#owner.device.log.warn("RDMA is not supported on this device");
  }

  /** Whether it is to be turned on or off. */
  checkProtocol(protocol: Protocol): void {
    if (!this.#hasRdma) throw new IcefsError("EOPNOTSUPP", "this function has no RDMA");
    const other = protocol === "iWARP" ? "RoCEv2" : "iWARP";
    if (!this.protocols[other]) return;
    throw refusal(
      "EOPNOTSUPP",
      `${other} is currently enabled. This device cannot enable iWARP and RoCEv2 simultaneously`,
    );
  }

  /** The request does not wait for the reset that a change takes. */
  forward(mode: string): void {
    if (mode === this.forwarding) return;
    const { log, scheduler } = this.#owner.device;
    this.forwarding = mode;
    log.info(`Setting local_fwd to ${mode}`);
    scheduler.detach(orElse(this.#owner.reset("corer"), undefined));
  }
}
