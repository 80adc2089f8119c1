/** `devlink port` and `devlink dev eswitch`. */

import { ExtackError, IcefsError } from "../../../base/errors.ts";
import type { Driver } from "../../../driver/driver.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import { lacking, type Request, required } from "../netlink/family.ts";
import type { Handler, Operations } from "./request.ts";

const TYPE_ETHERNET = 2;
const FLAVOUR_PHYSICAL = 0;
const ESWITCH_LEGACY = 0;

/** For a command that must name a port. */
export function onPort(handler: Handler): Handler {
  return (driver, request) => {
    const index = required(request.attributes.uint(ATTR.PORT_INDEX, 4), "the port");
    if (index !== 0 || !driver.hasNetdev) throw new IcefsError("ENODEV", "no such port");
    return handler(driver, request);
  };
}

function show({ device, hasNetdev }: Driver, { reply }: Request): void {
  if (!hasNetdev) return;
  reply(COMMAND.PORT_NEW, [
    uintAttribute(ATTR.PORT_INDEX, 4, 0),
    uintAttribute(ATTR.PORT_TYPE, 2, TYPE_ETHERNET),
    uintAttribute(ATTR.PORT_IFINDEX, 4, device.ifindex),
    stringAttribute(ATTR.PORT_NETDEV, device.netdev),
    uintAttribute(ATTR.PORT_SPLITTABLE, 1, 0),
    uintAttribute(ATTR.PORT_FLAVOUR, 2, FLAVOUR_PHYSICAL),
    uintAttribute(ATTR.PORT_NUMBER, 4, device.pf),
  ]);
}

function refuseAny({ attributes }: Request, types: number[]): void {
  if (types.some((type) => attributes.bytes(type))) {
    throw new IcefsError("EOPNOTSUPP", "ice has no such setting");
  }
}

/** On a card too, only the first function has the port options that a split chooses from. */
function split({ device }: Driver, { command, sender }: Request): void {
  if (device.pf !== 0 && command === COMMAND.PORT_SPLIT) {
    throw new ExtackError("EINVAL", "Port cannot be split");
  }
  throw lacking(sender, "devlink port split");
}

function setEswitch(_: Driver, request: Request): void {
  if ((request.attributes.uint(ATTR.ESWITCH_MODE, 2) ?? ESWITCH_LEGACY) !== ESWITCH_LEGACY) {
    throw lacking(request.sender, "the eswitch's switchdev mode");
  }
  refuseAny(request, [ATTR.ESWITCH_INLINE, ATTR.ESWITCH_ENCAP]);
}

export const portOperations: Operations = {
  [COMMAND.PORT_GET]: { one: onPort(show), dump: show },
  [COMMAND.PORT_SET]: {
    one: onPort((_, request) => refuseAny(request, [ATTR.PORT_TYPE, ATTR.PORT_FUNCTION])),
  },
  [COMMAND.PORT_NEW]: {
    one(): void {
      throw new ExtackError(
        "EOPNOTSUPP",
        "ice: SF ports are only supported in eswitch switchdev mode",
      );
    },
  },
  [COMMAND.PORT_DEL]: {
    one: onPort(() => {
      throw new IcefsError("EOPNOTSUPP", "a physical port cannot be deleted");
    }),
  },
  [COMMAND.PORT_SPLIT]: { one: onPort(split) },
  [COMMAND.PORT_UNSPLIT]: { one: onPort(split) },
  [COMMAND.ESWITCH_GET]: {
    one: (_, { reply }) =>
      reply(COMMAND.ESWITCH_GET, [uintAttribute(ATTR.ESWITCH_MODE, 2, ESWITCH_LEGACY)]),
  },
  [COMMAND.ESWITCH_SET]: { one: setEswitch },
};
