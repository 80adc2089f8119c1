/** `devlink port` and `devlink dev eswitch`. */

import { required } from "../../../base/errors.ts";
import type { PortState } from "../../../driver/devlink/notifications.ts";
import {
  addPort,
  ESWITCH_MODE,
  type EswitchMode,
  noSuchOperation,
  setEswitchMode,
  setPortFunction,
  splitPort,
  unsplitPort,
} from "../../../driver/devlink/port.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import type { Request } from "../netlink/family.ts";
import type { Handler, Operations } from "./request.ts";

const TYPE = { NOT_SET: 0, ETHERNET: 2 } as const;
const FLAVOUR_PHYSICAL = 0;
/** By devlink's number. */
const ESWITCH_MODES: readonly EswitchMode[] = ["legacy", "switchdev"];

/** For a command that must name a port. */
export function onPort(handler: (port: PortState, request: Request) => void): Handler {
  return (devlink, request) => {
    const index = required(request.attributes.uint(ATTR.PORT_INDEX, 4), "the port");
    handler(devlink.port(index), request);
  };
}

export function encodePort({ index, number, lanes, isEthernet, netdev }: PortState): Uint8Array[] {
  return [
    uintAttribute(ATTR.PORT_INDEX, 4, index),
    uintAttribute(ATTR.PORT_TYPE, 2, isEthernet ? TYPE.ETHERNET : TYPE.NOT_SET),
    ...netdev
      ? [
        uintAttribute(ATTR.PORT_IFINDEX, 4, netdev.ifindex),
        stringAttribute(ATTR.PORT_NETDEV, netdev.name),
      ]
      : [],
    ...lanes ? [uintAttribute(ATTR.PORT_LANES, 4, lanes)] : [],
    uintAttribute(ATTR.PORT_SPLITTABLE, 1, Number(lanes > 0)),
    uintAttribute(ATTR.PORT_FLAVOUR, 2, FLAVOUR_PHYSICAL),
    uintAttribute(ATTR.PORT_NUMBER, 4, number),
  ];
}

function show(port: PortState, { reply }: Request): void {
  reply(COMMAND.PORT_NEW, encodePort(port));
}

function refuseAny({ attributes }: Request, types: number[]): void {
  if (types.some((type) => attributes.bytes(type))) noSuchOperation();
}

export const portOperations: Operations = {
  [COMMAND.PORT_GET]: {
    one: onPort(show),
    dump: ({ ports }, request) => ports.forEach((port) => show(port, request)),
  },
  [COMMAND.PORT_SET]: {
    one: onPort((_, request) => {
      refuseAny(request, [ATTR.PORT_TYPE]);
      if (request.attributes.bytes(ATTR.PORT_FUNCTION)) setPortFunction();
    }),
  },
  [COMMAND.PORT_NEW]: { one: addPort },
  [COMMAND.PORT_DEL]: { one: onPort(noSuchOperation) },
  [COMMAND.PORT_SPLIT]: {
    one: onPort((port, { attributes }) =>
      splitPort(port, required(attributes.uint(ATTR.SPLIT_COUNT, 4), "the count"))
    ),
  },
  [COMMAND.PORT_UNSPLIT]: { one: onPort(unsplitPort) },
  [COMMAND.ESWITCH_GET]: {
    one(_, { reply }): void {
      const mode = ESWITCH_MODES.indexOf(ESWITCH_MODE);
      reply(COMMAND.ESWITCH_GET, [uintAttribute(ATTR.ESWITCH_MODE, 2, mode)]);
    },
  },
  [COMMAND.ESWITCH_SET]: {
    one(_, request): void {
      const mode = request.attributes.uint(ATTR.ESWITCH_MODE, 2);
      if (mode !== undefined) setEswitchMode(ESWITCH_MODES[mode]);
      refuseAny(request, [ATTR.ESWITCH_INLINE, ATTR.ESWITCH_ENCAP]);
    },
  },
};
