/** The objects of which Linux 6.12's ice has none: their lists are empty, and naming one fails. */

import { type Code, ExtackError, IcefsError, NotModelled } from "../../../base/errors.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { attribute } from "../../../netlink/messages.ts";
import { onPort } from "./ports.ts";
import type { Handler, Operations } from "./request.ts";

const NO_PORT_PARAMETERS = "Port params are not supported";

function noneOf(code: Code, names: (keyof typeof COMMAND)[]): Operations {
  const one = (): void => {
    throw new IcefsError(code, "ice has no such object");
  };
  return Object.fromEntries(names.map((name) => [COMMAND[name], { one, dump(): void {} }]));
}

const noPortParameter: Handler = onPort(() => {
  throw new ExtackError("EINVAL", NO_PORT_PARAMETERS);
});

export const absentOperations: Operations = {
  ...noneOf("ENODEV", [
    "SB_GET",
    "SB_POOL_GET",
    "SB_POOL_SET",
    "SB_PORT_POOL_GET",
    "SB_PORT_POOL_SET",
    "SB_TC_BIND_GET",
    "SB_TC_BIND_SET",
    "SB_SNAPSHOT",
    "SB_CLEAR_MAX",
    "LINECARD_GET",
    "LINECARD_SET",
    // The rate tree shows only in switchdev mode.
    "RATE_GET",
    "RATE_SET",
    "RATE_DEL",
  ]),
  ...noneOf("EOPNOTSUPP", [
    "TRAP_GET",
    "TRAP_SET",
    "TRAP_GROUP_GET",
    "TRAP_GROUP_SET",
    "POLICER_GET",
    "POLICER_SET",
    "DPIPE_HEADERS_GET",
    "RESOURCE_DUMP",
    "SELFTESTS_GET",
    "SELFTESTS_RUN",
  ]),
  ...noneOf("EINVAL", ["DPIPE_ENTRIES_GET", "DPIPE_COUNTERS_SET", "RESOURCE_SET"]),
  [COMMAND.DPIPE_TABLE_GET]: {
    one(_, { beginParts, reply }): void {
      beginParts();
      reply(COMMAND.DPIPE_TABLE_GET, [attribute(ATTR.DPIPE_TABLES)]);
    },
  },
  [COMMAND.PORT_PARAM_GET]: {
    one: noPortParameter,
    dump: (_, { remark }) => remark(NO_PORT_PARAMETERS),
  },
  [COMMAND.PORT_PARAM_SET]: { one: noPortParameter },
  [COMMAND.RATE_NEW]: {
    one(): void {
      throw new NotModelled("devlink port function rate");
    },
  },
};
