/** The PCI functions under /sys/devices. */

import { hex } from "../../src/base/bytes.ts";
import { once } from "../../src/base/once.ts";
import type { PcieLink } from "../../src/formats/models.ts";
import { busOf } from "../../src/machine/bridge-places.ts";
import { CONFIG_BYTES, CONFIG_HEADER } from "../../src/protocol/pci-config.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  type Entries,
  entriesFor,
  type Entry,
  whilePresent,
  withUnlisted,
} from "../node.ts";
import { linksOf } from "./bridges.ts";
import { binary, fixedTexts, linkFrom, sysFile, text, uevent, withLacks } from "./files.ts";
import { localCpus } from "./host.ts";
import { hwmonEntry } from "./hwmon.ts";
import type { Kernel } from "./kernel.ts";
import { netEntry } from "./net.ts";
import { productDataFile } from "./product-data.ts";
import { parentPath, type SysfsFunction } from "./topology.ts";

/** Six regions and the ROM. */
export const PLAIN_RESOURCES = 7;
const LACKS = [
  "sriov_numvfs",
  "sriov_totalvfs",
  "sriov_drivers_autoprobe",
  "reset",
  "remove",
  "rescan",
  "enable",
  "msi_irqs",
  "resource0",
  "resource3",
  "ptp",
];

export function irqOf({ device }: SysfsFunction): number {
  return device ? 16 : 0;
}

function resourceTable(one: SysfsFunction): string {
  const resources = one.resources();
  return Array.from({ length: Math.max(resources.length, PLAIN_RESOURCES) }, (_, i) => {
    const { start = 0, end = 0, flags = 0 } = resources[i] ?? {};
    return [start, end, flags].map((value) => `0x${hex(value, 16)}`).join(" ");
  }).join("\n");
}

function linkEntries(kernel: Kernel, one: SysfsFunction): Entries {
  if (!linksOf(one.config())) return {};
  const pair = (which: "current" | "max"): Entries => {
    const link = (): PcieLink => linksOf(one.config())![which];
    return {
      [`${which}_link_speed`]: text(kernel, () => `${link().gigatransfers.toFixed(1)} GT/s PCIe`),
      [`${which}_link_width`]: text(kernel, () => link().width),
    };
  };
  return { ...pair("current"), ...pair("max") };
}

function identityEntries(kernel: Kernel, one: SysfsFunction): Entries {
  const header = CONFIG_HEADER.decode(one.config());
  // A bridge's header has other things where a card's has these.
  const ids = one.device ? header : { ...header, subsystemVendor: 0, subsystemDevice: 0 };
  const upper = (value: number, digits: number): string => hex(value, digits).toUpperCase();
  const [base, sub, programming] = upper(ids.class, 6).match(/../g)!;
  const modalias = `pci:v${upper(ids.vendor, 8)}d${upper(ids.device, 8)}` +
    `sv${upper(ids.subsystemVendor, 8)}sd${upper(ids.subsystemDevice, 8)}` +
    `bc${base}sc${sub}i${programming}`;
  return {
    ...fixedTexts(kernel, {
      vendor: `0x${hex(ids.vendor, 4)}`,
      device: `0x${hex(ids.device, 4)}`,
      subsystem_vendor: `0x${hex(ids.subsystemVendor, 4)}`,
      subsystem_device: `0x${hex(ids.subsystemDevice, 4)}`,
      revision: `0x${hex(ids.revision, 2)}`,
      class: `0x${hex(ids.class, 6)}`,
      modalias,
    }),
    uevent: uevent(kernel, () => [
      ...one.driver() ? [`DRIVER=${one.driver()}`] : [],
      `PCI_CLASS=${upper(ids.class, 4)}`,
      `PCI_ID=${upper(ids.vendor, 4)}:${upper(ids.device, 4)}`,
      `PCI_SUBSYS_ID=${upper(ids.subsystemVendor, 4)}:${upper(ids.subsystemDevice, 4)}`,
      `PCI_SLOT_NAME=${one.address}`,
      `MODALIAS=${modalias}`,
    ]),
  };
}

/** The `pci_bus` folder of the bridge whose folder is `parent`. */
function busEntry(kernel: Kernel, bus: string, parent: string): Entry {
  const path = `${parent}/pci_bus/${bus}`;
  return once(() =>
    directory({
      [bus]: () =>
        directory({
          cpuaffinity: text(kernel, () => localCpus().mask),
          cpulistaffinity: text(kernel, () => localCpus().list),
          uevent: uevent(kernel, () => []),
          device: linkFrom(path, parent),
          subsystem: linkFrom(path, "class/pci_bus"),
        }),
    })
  );
}

/** The functions by the folder that holds them. */
type Children = ReadonlyMap<string, readonly SysfsFunction[]>;

function functionDirectory(kernel: Kernel, one: SysfsFunction, children: Children): DirectoryNode {
  const { device, path, secondaryBus } = one;
  const entries = changingDirectory(() => ({
    ...identityEntries(kernel, one),
    ...linkEntries(kernel, one),
    ...fixedTexts(kernel, { irq: irqOf(one), numa_node: 0 }),
    resource: text(kernel, () => resourceTable(one)),
    local_cpulist: text(kernel, () => localCpus().list),
    local_cpus: text(kernel, () => localCpus().mask),
    config: once(() => binary(CONFIG_BYTES, one.config)),
    driver_override: sysFile(kernel, {
      read: () => `${one.override ?? "(null)"}\n`,
      write: (name) => void (one.override = name.split(/[\n\0]/)[0] || undefined),
    }),
    subsystem: linkFrom(path, "bus/pci"),
    driver: whilePresent(one.driver, (name) => linkFrom(path, `bus/pci/drivers/${name}`)()),
    ...device && {
      net: netEntry(kernel, device, path),
      hwmon: hwmonEntry(kernel, device, path),
      vpd: once(() => productDataFile(device.bus)),
    },
    ...secondaryBus && { pci_bus: busEntry(kernel, secondaryBus, path) },
    ...childEntries(kernel, path, children),
  }));
  return device ? withLacks(entries, { kernel, owner: "a card", lacks: LACKS }) : entries;
}

function childEntries(kernel: Kernel, parent: string, children: Children): Entries {
  return Object.fromEntries((children.get(parent) ?? []).map((one) => [
    one.address,
    once(() => functionDirectory(kernel, one, children)),
  ]));
}

/** Links in `folder` to these functions, by address. */
export function functionLinks(folder: string, functions: readonly SysfsFunction[]): Entries {
  return Object.fromEntries(
    functions.map(({ address, path }) => [address, linkFrom(folder, path)]),
  );
}

/** /sys/devices, with `others` beside the root buses. */
export function devicesDirectory(
  kernel: Kernel,
  functions: readonly SysfsFunction[],
  others: Entries,
): DirectoryNode {
  const children = Map.groupBy(functions, parentPath);
  const buses = Map.groupBy(functions, (one) => `pci${busOf(one.address)}`);
  const roots = [...buses.keys()].filter((name) => children.has(`devices/${name}`));
  const listed = directory({
    ...others,
    ...entriesFor(roots, (name) => () =>
      directory({
        ...childEntries(kernel, `devices/${name}`, children),
        pci_bus: busEntry(kernel, name.slice("pci".length), `devices/${name}`),
        uevent: uevent(kernel, () => []),
      })),
  });
  // Scripts may know a card as /sys/devices/pciBUS/ADDRESS, with no root port between.
  const direct = directory(
    entriesFor(
      buses.keys(),
      (name) => () => directory(functionLinks(`devices/${name}`, buses.get(name)!)),
    ),
  );
  return withUnlisted(listed, direct.lookup);
}

/** /sys/class/pci_bus. */
export function busClass(functions: readonly SysfsFunction[]): DirectoryNode {
  return directory(Object.fromEntries(functions.map((one) => [
    busOf(one.address),
    linkFrom("class/pci_bus", `${parentPath(one)}/pci_bus/${busOf(one.address)}`),
  ])));
}
