/** Finds the operation and the devices of a devlink request. */

import { IcefsError } from "../../../base/errors.ts";
import { join, type Task } from "../../../base/task.ts";
import type { PciDevice } from "../../../driver/device.ts";
import type { Driver } from "../../../driver/driver.ts";
import { ATTR } from "../../../netlink/devlink.ts";
import { stringAttribute } from "../../../netlink/messages.ts";
import { deviceOperations } from "./device.ts";
import { parameterOperations } from "./parameters.ts";
import { regionOperations } from "./regions.ts";
import { type Handler, type Operation, type Request, required } from "./request.ts";

const OPERATIONS: Readonly<Record<number, Operation>> = {
  ...deviceOperations,
  ...parameterOperations,
  ...regionOperations,
};

function* runOn(driver: Driver, handler: Handler, request: Request): Task {
  const handle = [
    stringAttribute(ATTR.BUS, "pci"),
    stringAttribute(ATTR.DEVICE, driver.device.address),
  ];
  yield* handler(driver, {
    ...request,
    reply: (command, attributes) => request.reply(command, [...handle, ...attributes]),
    notify: (command, attributes) => request.notify(command, [...handle, ...attributes]),
  }) ?? [];
}

function namedDevice(devices: readonly PciDevice[], { attributes }: Request): PciDevice {
  const bus = required(attributes.string(ATTR.BUS), "the bus");
  const name = required(attributes.string(ATTR.DEVICE), "the device");
  const device = devices.find(({ address }) => address === name);
  if (bus !== "pci" || !device?.driver) throw new IcefsError("ENODEV", "no such device");
  return device;
}

export function* handleDevlink(devices: readonly PciDevice[], request: Request): Task {
  const operation: Operation | undefined = OPERATIONS[request.command];
  const handler = request.isDump ? operation?.dump : operation?.one;
  if (!handler) throw new IcefsError("EOPNOTSUPP", "not modelled");
  if (request.isDump) request.beginDump();
  const all = request.isDump && !operation.needsHandle &&
    request.attributes.bytes(ATTR.DEVICE) === undefined;
  for (const { driver, scheduler } of all ? devices : [namedDevice(devices, request)]) {
    if (driver) yield* join(scheduler.spawn(driver.exclusive(runOn(driver, handler, request))));
  }
}
