/** devlink as a netlink family: finds the operation and the devices of a request. */

import { IcefsError, required } from "../../../base/errors.ts";
import { join, type Task } from "../../../base/task.ts";
import type { PciFunction } from "../../../driver/function.ts";
import type { Listeners } from "../../../driver/devlink/notifications.ts";
import type { Driver } from "../../../driver/driver.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { DEVLINK_COMMANDS } from "../../../netlink/devlink-commands.ts";
import { stringAttribute } from "../../../netlink/messages.ts";
import type { Audience, Family, Request } from "../netlink/family.ts";
import { familyMessage } from "../netlink/generic.ts";
import { absentOperations } from "./absent.ts";
import { deviceOperations } from "./device.ts";
import { healthOperations } from "./health.ts";
import { encodeNotification } from "./notifications.ts";
import { parameterOperations } from "./parameters.ts";
import { portOperations } from "./ports.ts";
import { regionOperations } from "./regions.ts";
import type { Handler, Operations } from "./request.ts";
import { typedRequest } from "./words.ts";

const BUS = "pci";
const OPERATIONS: Operations = {
  ...absentOperations,
  ...deviceOperations,
  ...healthOperations,
  ...parameterOperations,
  ...portOperations,
  ...regionOperations,
};

function handleOf(address: string): Uint8Array[] {
  return [stringAttribute(ATTR.BUS, BUS), stringAttribute(ATTR.DEVICE, address)];
}

function* runOn({ device, devlink }: Driver, handler: Handler, request: Request): Task {
  const handle = handleOf(device.address);
  yield* handler(devlink, {
    ...request,
    reply: (command, attributes) => request.reply(command, [...handle, ...attributes]),
  }) ?? [];
}

// deno-lint-ignore require-yield
function* noDevice(): Task {
  throw new IcefsError("ENODEV", "no such device");
}

function* chosenDevices(
  devices: readonly PciFunction<Driver>[],
  request: Request,
): Task<PciFunction<Driver>[]> {
  const { command, isDump, attributes } = request;
  const [bus, name] = [attributes.string(ATTR.BUS), attributes.string(ATTR.DEVICE)];
  if (isDump && !OPERATIONS[command].needsHandle && (bus ?? name) === undefined) {
    return devices.toSorted((a, b) => a.probedAtUs - b.probedAtUs);
  }
  const handle = `${required(bus, "the bus")}/${required(name, "the device")}`;
  const device = devices.find(({ address }) => `${BUS}/${address}` === handle);
  if (!device?.driver) yield* request.sender.record(() => typedRequest(request, name), noDevice());
  return [device!];
}

function setFilter({ peer, attributes }: Request): void {
  peer.filter = {
    bus: attributes.string(ATTR.BUS),
    device: attributes.string(ATTR.DEVICE),
    port: attributes.uint(ATTR.PORT_INDEX, 4),
  };
}

function* handle(devices: readonly PciFunction<Driver>[], request: Request): Task {
  if (request.command === COMMAND.FILTER_SET) return setFilter(request);
  const handler = OPERATIONS[request.command][request.isDump ? "dump" : "one"]!;
  if (request.isDump) request.beginParts();
  for (const { driver, scheduler, address } of yield* chosenDevices(devices, request)) {
    if (!driver) continue;
    const task = driver.exclusive(runOn(driver, handler, request));
    yield* join(scheduler.spawn(request.sender.record(() => typedRequest(request, address), task)));
  }
}

function listenersOf(address: string, family: Family, audience: Audience): Listeners {
  return {
    arePresent: () => audience.hasListeners(family.group.id),
    notify(notification): void {
      const { command, attributes } = encodeNotification(notification);
      audience.broadcast(
        family.group.id,
        familyMessage(family, { command, attributes: [...handleOf(address), ...attributes] }),
        {
          bus: BUS,
          device: address,
          port: "port" in notification ? notification.port.index : undefined,
        },
      );
    },
  };
}

/** From now on the devices' notifications go to `audience`. */
export function devlinkFamily(devices: readonly PciFunction<Driver>[], audience: Audience): Family {
  const family: Family = {
    id: 0x15,
    name: "devlink",
    version: 1,
    group: { id: 5, name: "config" },
    commands: DEVLINK_COMMANDS,
    handle: (request) => handle(devices, request),
  };
  for (const device of devices) {
    device.devlinkListeners = listenersOf(device.address, family, audience);
  }
  return family;
}
