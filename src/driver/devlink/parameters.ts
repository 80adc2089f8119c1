/** `devlink dev param`: the parameters by name, with the checks that the kernel makes. */

import { IcefsError, required } from "../../base/errors.ts";
import { orElse, type Task } from "../../base/task.ts";
import { CAP } from "../../protocol/firmware.ts";
import type { Capabilities } from "../capabilities.ts";
import type { MappedFlash } from "../flash-map.ts";
import { type FlashParameter, MINIMUM_REVISIONS, TX_SCHEDULING_LAYERS } from "../parameters.ts";
import type { Listeners, ParameterForm, ParameterValue, Value } from "./notifications.ts";
import {
  checkForwarding,
  type Protocol,
  type Runtime,
  RuntimeSettings,
} from "./runtime-settings.ts";

interface ParameterChange {
  readonly name: string;
  /** Gives undefined if the request has no value of that type. */
  valueAs(type: ParameterForm["type"]): Value | undefined;
  /** Undefined if the request has no mode. */
  readonly mode?: ParameterForm["mode"] | "driverinit";
}

type Owner = Runtime & {
  readonly device: { readonly devlinkListeners: Listeners };
  readonly hw: MappedFlash & { readonly functionCaps: Capabilities };
};

/** Where the values are kept. */
interface Stores {
  readonly hw: MappedFlash;
  readonly runtime: RuntimeSettings;
}

interface Parameter<T extends Value = Value> extends ParameterForm {
  /** It is there only if firmware can switch the scheduler's topology. */
  readonly needsTopology?: boolean;
  get(stores: Stores): Task<T> | T;
  validate(stores: Stores, value: T): Task | void;
  /** Returns the driver's remark on a success, if it has one. */
  set(stores: Stores, value: T): Task<string | undefined> | void;
}

function inFlash({ bytes, get, validate, set }: FlashParameter): Parameter<number> {
  return {
    type: bytes === 1 ? "u8" : "u32",
    mode: "permanent",
    get: ({ hw }) => get(hw.nvm),
    validate: ({ hw }, value) => validate(hw, value),
    set: ({ hw }, value) => set(hw, value),
  };
}

function rdma(protocol: Protocol): Parameter<boolean> {
  return {
    type: "flag",
    mode: "runtime",
    isGeneric: true,
    get: ({ runtime }) => runtime.protocols[protocol],
    validate: ({ runtime }) => runtime.checkProtocol(protocol),
    set: ({ runtime }, on) => void (runtime.protocols[protocol] = on),
  };
}

const LOCAL_FORWARDING: Parameter<string> = {
  type: "text",
  mode: "runtime",
  needsTopology: true,
  get: ({ runtime }) => runtime.forwarding,
  validate: (_, mode) => checkForwarding(mode),
  set: ({ runtime }, mode) => runtime.forward(mode),
};

const PARAMETERS: Readonly<Record<string, Parameter>> = {
  "enable_roce": rdma("RoCEv2"),
  "enable_iwarp": rdma("iWARP"),
  "tx_scheduling_layers": { ...inFlash(TX_SCHEDULING_LAYERS), needsTopology: true },
  "local_forwarding": LOCAL_FORWARDING,
  "fw.mgmt.minsrev": inFlash(MINIMUM_REVISIONS["fw.mgmt"]),
  "fw.undi.minsrev": inFlash(MINIMUM_REVISIONS["fw.undi"]),
};

export class Parameters implements Stores {
  readonly runtime: RuntimeSettings;
  readonly #owner: Owner;
  readonly #hasTopology: boolean;

  constructor(owner: Owner) {
    this.#owner = owner;
    this.runtime = new RuntimeSettings(owner);
    this.#hasTopology = Boolean(owner.hw.functionCaps.get(CAP.TX_TOPOLOGY));
  }

  get hw(): MappedFlash {
    return this.#owner.hw;
  }

  get names(): string[] {
    return Object.keys(PARAMETERS).filter((name) =>
      this.#hasTopology || !PARAMETERS[name].needsTopology
    );
  }

  *get(name: string): Task<ParameterValue> {
    const { type, mode, isGeneric, get } = this.#named(name);
    const value = get(this);
    return { name, type, mode, isGeneric, value: typeof value === "object" ? yield* value : value };
  }

  /** Returns the driver's remark, if it has one. */
  *set({ name, valueAs, mode }: ParameterChange): Task<string | undefined> {
    const parameter = this.#named(name);
    const value = required(valueAs(parameter.type), "a value of the parameter's type");
    yield* parameter.validate(this, value) ?? [];
    if (required(mode, "the mode") !== parameter.mode) {
      throw new IcefsError("EOPNOTSUPP", `the parameter's mode is ${parameter.mode}`);
    }
    const remark = yield* parameter.set(this, value) ?? [];
    yield* this.announce({ names: [name] });
    return remark;
  }

  /** Nothing is said of one that cannot be read. */
  *announce({ names = this.names, isGone = false }): Task {
    const listeners = this.#owner.device.devlinkListeners;
    for (const name of listeners.arePresent() ? names : []) {
      const parameter = yield* orElse(this.get(name), undefined);
      if (parameter) listeners.notify({ about: "parameter", parameter, isGone });
    }
  }

  #named(name: string): Parameter {
    return required(this.names.includes(name) ? PARAMETERS[name] : undefined, "the parameter");
  }
}
