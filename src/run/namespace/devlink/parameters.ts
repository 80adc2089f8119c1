/** `devlink dev param show` and `set`. */

import { IcefsError } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Driver } from "../../../driver/driver.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import { type Operation, type Request, required } from "./request.ts";

const PERMANENT = 2;
/** netlink's type numbers, by width in bytes. */
const TYPE = { 1: 1, 4: 3 } as const;

function* show({ hw, parameters }: Driver, { attributes, isDump, reply }: Request): Task {
  for (
    const name of isDump
      ? parameters.keys()
      : [required(attributes.string(ATTR.PARAM_NAME), "the name")]
  ) {
    const { bytes, get } = required(parameters.get(name), "the parameter");
    const value = uintAttribute(ATTR.PARAM_DATA, bytes, yield* get(hw.nvm));
    reply(COMMAND.PARAM_GET, [attribute(
      ATTR.PARAM,
      stringAttribute(ATTR.PARAM_NAME, name),
      uintAttribute(ATTR.PARAM_TYPE, 1, TYPE[bytes]),
      attribute(
        ATTR.PARAM_VALUES,
        attribute(ATTR.PARAM_VALUE, uintAttribute(ATTR.PARAM_MODE, 1, PERMANENT), value),
      ),
    )]);
  }
}

function* set({ hw, parameters }: Driver, { attributes, remark }: Request): Task {
  const parameter = required(
    parameters.get(attributes.string(ATTR.PARAM_NAME) ?? ""),
    "the parameter",
  );
  if (
    attributes.uint(ATTR.PARAM_TYPE, 1) !== TYPE[parameter.bytes] ||
    attributes.bytes(ATTR.PARAM_DATA)?.length !== parameter.bytes
  ) {
    throw new IcefsError("EINVAL", "the value is of another type");
  }
  const value = attributes.uint(ATTR.PARAM_DATA, parameter.bytes)!;
  yield* parameter.validate(hw, value) ?? [];
  if (required(attributes.uint(ATTR.PARAM_MODE, 1), "the mode") !== PERMANENT) {
    throw new IcefsError("EOPNOTSUPP", "the parameter is permanent");
  }
  const text = yield* parameter.set(hw, value);
  if (text) remark(text);
}

export const parameterOperations: Readonly<Record<number, Operation>> = {
  [COMMAND.PARAM_GET]: { one: show, dump: show },
  [COMMAND.PARAM_SET]: { one: set },
};
