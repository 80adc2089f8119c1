/** A devlink request as it would be typed, for a run's timeline. */

import { escapeBytes, getUint } from "../../../base/bytes.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import type { RecordedRequest } from "../../../report/recorder.ts";
import type { Request } from "../netlink/family.ts";

/** The others are typed much as they are named. */
const TYPED: Partial<Record<keyof typeof COMMAND, string>> = {
  GET: "dev show",
  INFO_GET: "dev info",
  FLASH_UPDATE: "dev flash",
  RELOAD: "dev reload",
  PARAM_GET: "dev param show",
  PARAM_SET: "dev param set",
  ESWITCH_GET: "dev eswitch show",
  ESWITCH_SET: "dev eswitch set",
};
const FW_ACTIVATE = 2;

function nameOf(command: number): string {
  const key = (Object.keys(COMMAND) as (keyof typeof COMMAND)[])
    .find((name) => COMMAND[name] === command)!;
  return TYPED[key] ?? key.toLowerCase().replaceAll("_", " ").replace(/get$/, "show");
}

export function typedRequest({ command, attributes }: Request, address?: string): RecordedRequest {
  const word = (keyword: string, type: number): string[] => {
    const value = attributes.string(type);
    return value === undefined ? [] : [keyword, escapeBytes(value)];
  };
  const value = attributes.bytes(ATTR.PARAM_DATA);
  const activates = attributes.uint(ATTR.RELOAD_ACTION, 1) === FW_ACTIVATE;
  return {
    address,
    name: `devlink ${nameOf(command)}${activates ? " action fw_activate" : ""}`,
    detail: [
      ...word("file", ATTR.FLASH_FILE),
      ...word("name", ATTR.PARAM_NAME),
      ...value && value.length <= 4 ? ["value", getUint(value, 0, value.length)] : [],
    ].join(" "),
  };
}
