/** devlink as a netlink family: finds the operation and the devices of a request. */

import { IcefsError } from "../../../base/errors.ts";
import { join, type Task } from "../../../base/task.ts";
import type { PciDevice } from "../../../driver/device.ts";
import type { Driver } from "../../../driver/driver.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { DEVLINK_COMMANDS } from "../../../netlink/devlink-commands.ts";
import { type Audience, type Family, type Request, required } from "../netlink/family.ts";
import { familyMessage } from "../netlink/generic.ts";
import { absentOperations } from "./absent.ts";
import { deviceOperations } from "./device.ts";
import { parameterOperations } from "./parameters.ts";
import { portOperations } from "./ports.ts";
import { regionOperations } from "./regions.ts";
import { BUS, type DeviceRequest, handleOf, type Handler, type Operations } from "./request.ts";

const OPERATIONS: Operations = {
  ...absentOperations,
  ...deviceOperations,
  ...parameterOperations,
  ...portOperations,
  ...regionOperations,
};

function* runOn(driver: Driver, handler: Handler, request: DeviceRequest): Task {
  const handle = handleOf(driver.device.address);
  yield* handler(driver, {
    ...request,
    reply: (command, attributes) => request.reply(command, [...handle, ...attributes]),
  }) ?? [];
}

function namedDevice(devices: readonly PciDevice[], { attributes }: Request): PciDevice {
  const bus = required(attributes.string(ATTR.BUS), "the bus");
  const name = required(attributes.string(ATTR.DEVICE), "the device");
  const device = devices.find(({ address }) => address === name);
  if (bus !== BUS || !device?.driver) throw new IcefsError("ENODEV", "no such device");
  return device;
}

function setFilter({ peer, attributes }: Request): void {
  peer.filter = {
    bus: attributes.string(ATTR.BUS),
    device: attributes.string(ATTR.DEVICE),
    port: attributes.uint(ATTR.PORT_INDEX, 4),
  };
}

export function devlinkFamily(devices: readonly PciDevice[], audience: Audience): Family {
  const family: Family = {
    id: 0x15,
    name: "devlink",
    version: 1,
    group: { id: 5, name: "config" },
    commands: DEVLINK_COMMANDS,
    *handle(request): Task {
      const { command, isDump, attributes } = request;
      if (command === COMMAND.FILTER_SET) return setFilter(request);
      const handler = OPERATIONS[command][isDump ? "dump" : "one"]!;
      if (isDump) request.beginParts();
      const all = isDump && !OPERATIONS[command].needsHandle &&
        !attributes.bytes(ATTR.BUS) && !attributes.bytes(ATTR.DEVICE);
      for (
        const { driver, scheduler, address } of all ? devices : [namedDevice(devices, request)]
      ) {
        if (!driver) continue;
        const notify = (command: number, parts: Uint8Array[]): void =>
          audience.broadcast(
            family.group.id,
            familyMessage(family, { command, attributes: [...handleOf(address), ...parts] }),
            { bus: BUS, device: address },
          );
        const task = runOn(driver, handler, { ...request, notify });
        yield* join(scheduler.spawn(driver.exclusive(task)));
      }
    },
  };
  return family;
}
