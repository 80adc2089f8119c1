/** The cards' network interfaces. */

import { hexBytes } from "../../src/base/bytes.ts";
import { once } from "../../src/base/once.ts";
import type { PciFunction } from "../../src/driver/function.ts";
import type { Driver } from "../../src/driver/driver.ts";
import { scopeOf } from "../attribute.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  type Entry,
  link,
  whilePresent,
  withUnlisted,
} from "../node.ts";
import { fixedTexts, linkFrom, text, uevent, withLacks } from "./files.ts";
import { HOST } from "./host.ts";
import type { Kernel } from "./kernel.ts";
import type { SysfsFunction } from "./topology.ts";

const LACKS = ["statistics", "queues", "carrier_changes", "carrier_up_count", "carrier_down_count"];

/** Lets the name that an interface has without a report stand for the one that a report gave it. */
function withAltNames(
  folder: DirectoryNode,
  devices: readonly PciFunction<Driver>[],
): DirectoryNode {
  return withUnlisted(folder, (name) => {
    const device = devices.find(({ altName }) => altName === name);
    return device && folder.lookup(device.netdev);
  });
}

function interfaceDirectory(kernel: Kernel, driver: Driver, parent: string): DirectoryNode {
  const { device } = driver;
  const scope = scopeOf(driver);
  const path = `${parent}/net/${device.netdev}`;
  const entries = directory({
    ...fixedTexts(scope, {
      addr_len: 6,
      addr_assign_type: 0,
      broadcast: "ff:ff:ff:ff:ff:ff",
      type: 1,
      mtu: 1500,
      tx_queue_len: 1000,
      flags: "0x1003",
      dev_id: "0x0",
      dev_port: 0,
      dormant: 0,
      link_mode: 0,
      phys_port_name: `p${device.pf}`,
    }),
    ifindex: text(scope, () => device.ifindex),
    iflink: text(scope, () => device.ifindex),
    uevent: uevent(kernel, () => [`INTERFACE=${device.netdev}`, `IFINDEX=${device.ifindex}`]),
    address: text(scope, () => hexBytes(driver.hw.macAddress, ":")),
    operstate: text(scope, () => driver.link.up ? "up" : "down"),
    carrier: text(scope, () => Number(driver.link.up)),
    speed: text(scope, () => driver.link.speedMbps || -1),
    duplex: text(scope, () => driver.link.up ? "full" : "unknown"),
    device: linkFrom(path, parent),
    subsystem: linkFrom(path, "class/net"),
  });
  return withLacks(entries, { kernel, owner: "an interface", lacks: LACKS });
}

/** The `net` of a function's folder, which is at `path`. */
export function netEntry(kernel: Kernel, device: PciFunction<Driver>, path: string): Entry {
  return whilePresent(
    () => device.driver?.hasNetdev && device.driver,
    (driver) =>
      withAltNames(
        directory({ [device.netdev]: () => interfaceDirectory(kernel, driver, path) }),
        [device],
      ),
  );
}

export function netClass(kernel: Kernel, functions: readonly SysfsFunction[]): DirectoryNode {
  const entries: Record<string, Entry> = { lo: once(() => link(`${HOST}/class/net/lo`)) };
  for (const { device, path } of functions) {
    if (!device) continue;
    entries[device.netdev] = whilePresent(
      () => device.driver?.hasNetdev,
      linkFrom("class/net", `${path}/net/${device.netdev}`),
    );
  }
  return withAltNames(changingDirectory(() => entries), kernel.devices);
}
