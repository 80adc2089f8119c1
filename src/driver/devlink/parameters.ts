/** `devlink dev param`: the parameters by name, with the checks that the kernel makes. */

import { IcefsError, required } from "../../base/errors.ts";
import { orElse, type Task } from "../../base/task.ts";
import { CAP } from "../../protocol/firmware.ts";
import type { Capabilities } from "../capabilities.ts";
import type { MappedFlash } from "../flash-map.ts";
import { type FlashParameter, MINIMUM_REVISIONS, TX_SCHEDULING_LAYERS } from "../parameters.ts";
import type { Listeners, ParameterForm, ParameterValue, Value } from "./notifications.ts";
import { type Runtime, RuntimeSettings } from "./runtime-settings.ts";

export interface ParameterChange {
  readonly name: string;
  /** Gives undefined if the request has no value of that type. */
  valueAs(type: ParameterForm["type"]): Value | undefined;
  /** Undefined if the request has no mode. */
  readonly mode?: ParameterForm["mode"] | "driverinit";
}

interface Parameter<T extends Value = Value> extends ParameterForm {
  get(): Task<T> | T;
  validate(value: T): Task | void;
  /** Returns the driver's remark on a success, if it has one. */
  set(value: T): Task<string | undefined> | void;
}

type Owner = Runtime & {
  readonly device: { readonly devlinkListeners: Listeners };
  readonly hw: MappedFlash & { readonly functionCaps: Capabilities };
};

function inFlash(owner: Owner, { bytes, get, validate, set }: FlashParameter): Parameter<number> {
  return {
    type: bytes === 1 ? "u8" : "u32",
    mode: "permanent",
    get: () => get(owner.hw.nvm),
    validate: (value) => validate(owner.hw, value),
    set: (value) => set(owner.hw, value),
  };
}

export class Parameters {
  readonly runtime: RuntimeSettings;
  readonly #owner: Owner;
  readonly #all = new Map<string, Parameter>();

  constructor(owner: Owner) {
    this.#owner = owner;
    const { roce, iwarp, forwarding } = this.runtime = new RuntimeSettings(owner);
    const generic = { type: "flag", mode: "runtime", isGeneric: true } as const;
    this.#all.set("enable_roce", { ...generic, ...roce });
    this.#all.set("enable_iwarp", { ...generic, ...iwarp });
    if (owner.hw.functionCaps.get(CAP.TX_TOPOLOGY)) {
      this.#all.set("tx_scheduling_layers", inFlash(owner, TX_SCHEDULING_LAYERS));
      this.#all.set("local_forwarding", { type: "text", mode: "runtime", ...forwarding });
    }
    for (const [name, parameter] of Object.entries(MINIMUM_REVISIONS)) {
      this.#all.set(`${name}.minsrev`, inFlash(owner, parameter));
    }
  }

  get names(): string[] {
    return [...this.#all.keys()];
  }

  *get(name: string): Task<ParameterValue> {
    const { type, mode, isGeneric, get } = this.#named(name);
    const value = get();
    return { name, type, mode, isGeneric, value: typeof value === "object" ? yield* value : value };
  }

  /** Returns the driver's remark, if it has one. */
  *set({ name, valueAs, mode }: ParameterChange): Task<string | undefined> {
    const parameter = this.#named(name);
    const value = required(valueAs(parameter.type), "a value of the parameter's type");
    yield* parameter.validate(value) ?? [];
    if (required(mode, "the mode") !== parameter.mode) {
      throw new IcefsError("EOPNOTSUPP", `the parameter's mode is ${parameter.mode}`);
    }
    const remark = yield* parameter.set(value) ?? [];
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
    return required(this.#all.get(name), "the parameter");
  }
}
