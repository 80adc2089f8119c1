/** `devlink dev param show` and `set`. */

import { getUint } from "../../../base/bytes.ts";
import { required } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Devlink } from "../../../driver/devlink/instance.ts";
import type { ParameterValue } from "../../../driver/devlink/notifications.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import type { Request } from "../netlink/family.ts";
import type { Operations } from "./request.ts";

const PERMANENT = 2;
/** netlink's type numbers, by width in bytes. */
const TYPE = { 1: 1, 4: 3 } as const;

export function encodeParameter({ name, bytes, value }: ParameterValue): Uint8Array[] {
  const permanent = attribute(
    ATTR.PARAM_VALUE,
    uintAttribute(ATTR.PARAM_MODE, 1, PERMANENT),
    uintAttribute(ATTR.PARAM_DATA, bytes, value),
  );
  return [attribute(
    ATTR.PARAM,
    stringAttribute(ATTR.PARAM_NAME, name),
    uintAttribute(ATTR.PARAM_TYPE, 1, TYPE[bytes]),
    attribute(ATTR.PARAM_VALUES, permanent),
  )];
}

function nameOf({ attributes }: Request): string {
  return required(attributes.string(ATTR.PARAM_NAME), "the name");
}

function* show({ parameters }: Devlink, request: Request): Task {
  for (const name of request.isDump ? parameters.names : [nameOf(request)]) {
    request.reply(COMMAND.PARAM_GET, encodeParameter(yield* parameters.get(name)));
  }
}

function* set({ parameters }: Devlink, request: Request): Task {
  const { attributes } = request;
  const [type, data] = [attributes.uint(ATTR.PARAM_TYPE, 1), attributes.bytes(ATTR.PARAM_DATA)];
  const bytes = ([1, 4] as const).find((width) => type === TYPE[width] && data?.length === width);
  const mode = attributes.uint(ATTR.PARAM_MODE, 1);
  const remark = yield* parameters.set({
    name: nameOf(request),
    number: bytes && data && { bytes, value: getUint(data, 0, bytes) },
    isPermanent: mode === undefined ? undefined : mode === PERMANENT,
  });
  if (remark) request.remark(remark);
}

export const parameterOperations: Operations = {
  [COMMAND.PARAM_GET]: { one: show, dump: show },
  [COMMAND.PARAM_SET]: { one: set },
};
