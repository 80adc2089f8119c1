/** `devlink dev param show` and `set`. */

import { getUint } from "../../../base/bytes.ts";
import { required } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Devlink } from "../../../driver/devlink/instance.ts";
import type { ParameterValue, Value } from "../../../driver/devlink/notifications.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import type { Request } from "../netlink/family.ts";
import type { Operations } from "./request.ts";

/** By devlink's number. */
const MODES = ["runtime", "driverinit", "permanent"] as const;
/** netlink's numbers. */
const TYPE = { u8: 1, u32: 3, text: 5, flag: 6 } as const;
const WIDTH = { u8: 1, u32: 4 } as const;
const MAX_TEXT_CHARS = 31;

function encodeData({ type, value }: ParameterValue): Uint8Array[] {
  if (type === "flag") return value ? [attribute(ATTR.PARAM_DATA)] : [];
  if (type === "text") return [stringAttribute(ATTR.PARAM_DATA, String(value))];
  return [uintAttribute(ATTR.PARAM_DATA, WIDTH[type], Number(value))];
}

export function encodeParameter(parameter: ParameterValue): Uint8Array[] {
  const { name, type, mode, isGeneric } = parameter;
  const value = attribute(
    ATTR.PARAM_VALUE,
    uintAttribute(ATTR.PARAM_MODE, 1, MODES.indexOf(mode)),
    ...encodeData(parameter),
  );
  return [attribute(
    ATTR.PARAM,
    stringAttribute(ATTR.PARAM_NAME, name),
    ...isGeneric ? [attribute(ATTR.PARAM_GENERIC)] : [],
    uintAttribute(ATTR.PARAM_TYPE, 1, TYPE[type]),
    attribute(ATTR.PARAM_VALUES, value),
  )];
}

function decodeData({ attributes }: Request, type: keyof typeof TYPE): Value | undefined {
  const data = attributes.bytes(ATTR.PARAM_DATA);
  if (attributes.uint(ATTR.PARAM_TYPE, 1) !== TYPE[type]) return undefined;
  if (type === "flag") return data?.length ? undefined : data !== undefined;
  if (type !== "text") {
    return data?.length === WIDTH[type] ? getUint(data, 0, data.length) : undefined;
  }
  const text = attributes.string(ATTR.PARAM_DATA);
  return text && text.length > MAX_TEXT_CHARS ? undefined : text;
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
  const mode = request.attributes.uint(ATTR.PARAM_MODE, 1);
  const remark = yield* parameters.set({
    name: nameOf(request),
    valueAs: (type) => decodeData(request, type),
    mode: mode === undefined ? undefined : MODES[mode],
  });
  if (remark) request.remark(remark);
}

export const parameterOperations: Operations = {
  [COMMAND.PARAM_GET]: { one: show, dump: show },
  [COMMAND.PARAM_SET]: { one: set },
};
