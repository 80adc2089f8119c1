/** `devlink dev param show` and `set`. */

import { IcefsError } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Driver } from "../../../driver/driver.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import { lacking, type Request, required } from "../netlink/family.ts";
import type { Operations } from "./request.ts";

const PERMANENT = 2;
/** netlink's type numbers, by width in bytes. */
const TYPE = { 1: 1, 4: 3 } as const;

const NOT_MODELLED = ["enable_roce", "enable_iwarp", "local_forwarding"];

function nameOf({ attributes, sender }: Request): string {
  const name = required(attributes.string(ATTR.PARAM_NAME), "the name");
  if (NOT_MODELLED.includes(name)) throw lacking(sender, `devlink's parameter ${name}`);
  return name;
}

function* show({ hw, parameters }: Driver, request: Request): Task {
  const { isDump, reply } = request;
  for (
    const name of isDump ? parameters.keys() : [nameOf(request)]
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

function* set({ hw, parameters }: Driver, request: Request): Task {
  const { attributes, remark } = request;
  const parameter = required(
    parameters.get(nameOf(request)),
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

export const parameterOperations: Operations = {
  [COMMAND.PARAM_GET]: { one: show, dump: show },
  [COMMAND.PARAM_SET]: { one: set },
};
