/** A PCI function, its network interface and the driver, as sysfs shows them. */

import { hex, hexBytes } from "../../src/base/bytes.ts";
import { IcefsError, quote } from "../../src/base/errors.ts";
import { join, type Task } from "../../src/base/task.ts";
import type { PciDevice } from "../../src/driver/device.ts";
import type { Driver } from "../../src/driver/driver.ts";
import {
  BAR_BYTES,
  CONFIG_BYTES,
  CONFIG_HEADER,
  pcieLinkOf,
} from "../../src/protocol/pci-config.ts";
import { attribute, type Scope, scopeOf } from "../attribute.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  type Entries,
  entriesFor,
  type FileNode,
  link,
  once,
  whilePresent,
} from "../node.ts";
import type { Kernel } from "./kernel.ts";

/** What sysfs gives as the size of any text file. */
const PAGE = 4096;
const MEMORY_RESOURCE_FLAGS = 0x14220c;

function text(scope: Scope, read: () => string | number): FileNode {
  return attribute(scope, { read: () => `${read()}\n`, size: PAGE });
}

export function fixedText(scope: Scope, value: string | number): FileNode {
  return text(scope, () => value);
}

function fixedTexts(scope: Scope, values: Record<string, string | number>): Entries {
  return entriesFor(Object.keys(values), (name) => once(() => fixedText(scope, values[name])));
}

export function busFolder({ address }: PciDevice): string {
  return `pci${address.slice(0, address.lastIndexOf(":"))}`;
}

/** Below /sys. */
export function devicePath(device: PciDevice): string {
  return `devices/${busFolder(device)}/${device.address}`;
}

function interfaceDirectory(driver: Driver): DirectoryNode {
  const { device } = driver;
  const scope = scopeOf(driver);
  return directory({
    ...fixedTexts(scope, {
      addr_len: 6,
      type: 1,
      mtu: 1500,
      flags: "0x1003",
      dev_port: 0,
      ifindex: device.ifindex,
      phys_port_name: `p${device.pf}`,
      uevent: `INTERFACE=${device.netdev}\nIFINDEX=${device.ifindex}`,
    }),
    address: () => text(scope, () => hexBytes(driver.hw.macAddress, ":")),
    operstate: () => text(scope, () => driver.link.up ? "up" : "down"),
    carrier: () => text(scope, () => Number(driver.link.up)),
    speed: () => text(scope, () => driver.link.speedMbps || -1),
    duplex: () => text(scope, () => driver.link.up ? "full" : "unknown"),
    device: () => link(`../../../${device.address}`),
    subsystem: () => link("../../../../../class/net"),
  });
}

/** A line for each of the six regions, and one for the ROM. */
function resourceTable({ bar0, bar3 }: { bar0: number; bar3: number }): string {
  const row = (...values: number[]): string =>
    values.map((value) => `0x${hex(value, 16)}`).join(" ");
  const region = (bar: number, size: number): string =>
    row(bar - bar % 16, bar - bar % 16 + size - 1, MEMORY_RESOURCE_FLAGS);
  const none = row(0, 0, 0);
  return [region(bar0, BAR_BYTES.bar0), none, none, region(bar3, BAR_BYTES.bar3), none, none, none]
    .join("\n");
}

function deviceEntries(device: PciDevice): Entries {
  const config = device.bus.config();
  const ids = CONFIG_HEADER.decode(config);
  const { gigatransfers, width } = pcieLinkOf(config);
  const speed = `${gigatransfers.toFixed(1)} GT/s PCIe`;
  const upper = (value: number, digits: number): string => hex(value, digits).toUpperCase();
  const modalias =
    `pci:v${upper(ids.vendor, 8)}d${upper(ids.device, 8)}sv${upper(ids.subsystemVendor, 8)}` +
    `sd${upper(ids.subsystemDevice, 8)}bc${upper(ids.class >> 16, 2)}sc${
      upper(ids.class >> 8 & 0xff, 2)
    }i${upper(ids.class & 0xff, 2)}`;
  const uevent = [
    `PCI_CLASS=${upper(ids.class, 4)}`,
    `PCI_ID=${upper(ids.vendor, 4)}:${upper(ids.device, 4)}`,
    `PCI_SUBSYS_ID=${upper(ids.subsystemVendor, 4)}:${upper(ids.subsystemDevice, 4)}`,
    `PCI_SLOT_NAME=${device.address}`,
    `MODALIAS=${modalias}`,
  ].join("\n");
  return {
    ...fixedTexts(device, {
      vendor: `0x${hex(ids.vendor, 4)}`,
      device: `0x${hex(ids.device, 4)}`,
      subsystem_vendor: `0x${hex(ids.subsystemVendor, 4)}`,
      subsystem_device: `0x${hex(ids.subsystemDevice, 4)}`,
      revision: `0x${hex(ids.revision, 2)}`,
      class: `0x${hex(ids.class, 6)}`,
      irq: 16,
      numa_node: 0,
      modalias,
      resource: resourceTable(ids),
      current_link_speed: speed,
      current_link_width: width,
      max_link_speed: speed,
      max_link_width: width,
    }),
    uevent: once(() => text(device, () => device.driver ? `DRIVER=ice\n${uevent}` : uevent)),
    config: once(() => ({
      kind: "file",
      mode: 0o444,
      size: CONFIG_BYTES,
      open: () => ({ read: (size, offset) => device.bus.config().subarray(offset, offset + size) }),
    })),
    subsystem: once(() => link("../../../bus/pci")),
    driver: whilePresent(() => device.driver, () => link("../../../bus/pci/drivers/ice")),
    net: whilePresent(
      () => device.driver?.hasNetdev && device.driver,
      (driver) => directory({ [device.netdev]: () => interfaceDirectory(driver) }),
    ),
  };
}

export function deviceDirectory(device: PciDevice): DirectoryNode {
  return changingDirectory(() => deviceEntries(device));
}

export function driverDirectory(kernel: Kernel): DirectoryNode {
  function* change(written: string, bind: boolean): Task {
    const device = kernel.devices.find(({ address }) =>
      written === address || written === `${address}\n`
    );
    if (!device || (!bind && !device.driver)) {
      throw new IcefsError(
        "ENODEV",
        `${quote(written)} is not the full address of ${
          bind ? "an ice device" : "a device that ice is bound to"
        }`,
      );
    }
    if (bind && device.driver) {
      throw new IcefsError("EBUSY", `ice is bound to ${device.address} already`);
    }
    yield* join(device.scheduler.spawn(bind ? device.bind() : device.unbind()));
  }
  return changingDirectory(() => ({
    ...Object.fromEntries(kernel.devices.map((device) => [
      device.address,
      whilePresent(() => device.driver, () => link(`../../../../${devicePath(device)}`)),
    ])),
    bind: once(() =>
      attribute(kernel, { write: (written) => change(written, true), exact: true, size: PAGE })
    ),
    unbind: once(() =>
      attribute(kernel, { write: (written) => change(written, false), exact: true, size: PAGE })
    ),
    module: once(() => link("../../../../module/ice")),
  }));
}
