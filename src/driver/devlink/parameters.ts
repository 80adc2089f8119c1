/** `devlink dev param`: the parameters by name, with the checks that the kernel makes. */

import { IcefsError, NotModelled, required } from "../../base/errors.ts";
import { orElse, type Task } from "../../base/task.ts";
import type { Capabilities } from "../capabilities.ts";
import type { MappedFlash } from "../flash-map.ts";
import { type Parameter, parametersOf } from "../parameters.ts";
import type { Listeners, ParameterValue } from "./notifications.ts";

const NOT_MODELLED = ["enable_roce", "enable_iwarp", "local_forwarding"];

export interface ParameterChange {
  readonly name: string;
  /** Undefined for what is no number, or not of the type that the request gives. */
  readonly number?: Omit<ParameterValue, "name">;
  /** Undefined if the request has no mode. */
  readonly isPermanent?: boolean;
}

interface Owner {
  readonly device: { readonly devlinkListeners: Listeners };
  readonly hw: MappedFlash & { readonly functionCaps: Capabilities };
}

export class Parameters {
  readonly #owner: Owner;
  readonly #all: ReadonlyMap<string, Parameter>;

  constructor(owner: Owner) {
    this.#owner = owner;
    this.#all = parametersOf(owner.hw.functionCaps);
  }

  get names(): string[] {
    return [...this.#all.keys()];
  }

  *get(name: string): Task<ParameterValue> {
    const { bytes, get } = this.#named(name);
    return { name, bytes, value: yield* get(this.#owner.hw.nvm) };
  }

  /** Returns the driver's remark, if it has one. */
  *set({ name, number, isPermanent }: ParameterChange): Task<string | undefined> {
    const { hw } = this.#owner;
    const parameter = this.#named(name);
    if (number?.bytes !== parameter.bytes) {
      throw new IcefsError("EINVAL", "the value is of another type");
    }
    yield* parameter.validate(hw, number.value) ?? [];
    if (!required(isPermanent, "the mode")) {
      throw new IcefsError("EOPNOTSUPP", "the parameter is permanent");
    }
    const remark = yield* parameter.set(hw, number.value);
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
    if (NOT_MODELLED.includes(name)) throw new NotModelled(`devlink's parameter ${name}`);
    return required(this.#all.get(name), "the parameter");
  }
}
