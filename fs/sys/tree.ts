/** The /sys of `icefs run`: our devices, and links into the host's /sys for all else. */

import type { PciDevice } from "../../src/driver/device.ts";
import type { Port } from "../../src/machine/machine.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  type Entries,
  entriesFor,
  link,
  type Node,
  once,
  whilePresent,
} from "../node.ts";
import { cardTree } from "../tree.ts";
import type { Kernel } from "./kernel.ts";
import { kmsgDevice } from "./kmsg.ts";
import { busFolder, deviceDirectory, devicePath, driverDirectory, fixedText } from "./pci.ts";

export type { Kernel };

/** The launcher mounts the host's /sys here. */
const HOST = "/sys/.host";

function hostEntries(path: string, wanted: (name: string) => boolean = () => true): Entries {
  let names: string[] = [];
  try {
    names = Array.from(Deno.readDirSync(`/sys${path}`), ({ name }) => name);
  } catch {
    // The host has no such folder, so there is nothing to pass through.
  }
  return entriesFor(names.filter(wanted).sort(), (name) => () => link(`${HOST}${path}/${name}`));
}

function overlay(path: string, own: Entries): DirectoryNode {
  return directory({ ...hostEntries(path), ...own });
}

function netClass({ devices }: Kernel): DirectoryNode {
  return changingDirectory(() =>
    Object.fromEntries([
      ["lo", once(() => link(`${HOST}/class/net/lo`))],
      ...devices.map((device) => [
        device.netdev,
        whilePresent(() => device.driver?.hasNetdev, () =>
          link(`../../${devicePath(device)}/net/${device.netdev}`)),
      ]),
    ])
  );
}

export function sysTree(ports: ReadonlyMap<string, () => Port>, kernel: Kernel): DirectoryNode {
  const buses = Map.groupBy(kernel.devices, busFolder);
  const byAddress = (
    devices: readonly PciDevice[],
    make: (device: PciDevice) => Node,
  ): DirectoryNode =>
    directory(Object.fromEntries(devices.map((device) => [device.address, () => make(device)])));
  return overlay("", {
    ".host": () => directory({}),
    ".kmsg": () => kmsgDevice(kernel),
    kernel: () => overlay("/kernel", { debug: () => directory({ ice: () => cardTree(ports) }) }),
    devices: () =>
      directory({
        ...hostEntries("/devices", (name) => !name.startsWith("pci")),
        ...entriesFor(buses.keys(), (bus) => () => byAddress(buses.get(bus)!, deviceDirectory)),
      }),
    bus: () =>
      overlay("/bus", {
        pci: () =>
          directory({
            devices: () =>
              byAddress(kernel.devices, (device) => link(`../../../${devicePath(device)}`)),
            drivers: () => directory({ ice: () => driverDirectory(kernel) }),
            slots: () => directory({}),
          }),
      }),
    // The class "devlink" lists links between devices, of which an ice card has none.
    class: () => overlay("/class", { net: () => netClass(kernel), devlink: () => directory({}) }),
    module: () =>
      overlay("/module", {
        ice: () =>
          directory({
            initstate: () => fixedText(kernel, "live"),
            refcnt: () => fixedText(kernel, "0"),
            holders: () => directory({}),
            drivers: () => directory({ "pci:ice": () => link("../../../bus/pci/drivers/ice") }),
          }),
      }),
  });
}
