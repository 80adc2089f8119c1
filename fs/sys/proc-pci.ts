/** What stands for /proc/bus/pci. */

import { hex } from "../../src/base/bytes.ts";
import { busOf } from "../../src/machine/bridge-places.ts";
import { CONFIG_BYTES, CONFIG_HEADER } from "../../src/protocol/pci-config.ts";
import { attribute } from "../attribute.ts";
import { directory, type DirectoryNode, entriesFor } from "../node.ts";
import { binary } from "./files.ts";
import type { Kernel } from "./kernel.ts";
import { irqOf, PLAIN_RESOURCES } from "./pci.ts";
import type { SysfsFunction } from "./topology.ts";

function row(one: SysfsFunction): string {
  const [bus, slot, number] = one.address.split(/[:.]/).slice(1).map((n) => parseInt(n, 16));
  const { vendor, device } = CONFIG_HEADER.decode(one.config());
  const all = one.resources();
  const resources = Array.from({ length: PLAIN_RESOURCES }, (_, i) => all[i]);
  const wide = (value: number): string => hex(value).padStart(16);
  return [
    hex(bus << 8 | slot << 3 | number, 4),
    hex(vendor, 4) + hex(device, 4),
    hex(irqOf(one)),
    ...resources.map((region) => wide(region ? region.start + region.flags % 16 : 0)),
    ...resources.map((region) => wide(region ? region.end - region.start + 1 : 0)),
    `${one.driver() ?? ""}\n`,
  ].join("\t");
}

export function procPciDirectory(
  kernel: Kernel,
  functions: readonly SysfsFunction[],
): DirectoryNode {
  const buses = Map.groupBy(functions, (one) => busOf(one.address).replace(/^0000:/, ""));
  const busDirectory = (bus: string): DirectoryNode =>
    directory(Object.fromEntries(
      buses.get(bus)!.map((one) => [
        one.address.split(":").at(-1),
        () => binary(CONFIG_BYTES, one.config),
      ]),
    ));
  return directory({
    ...entriesFor(buses.keys(), (bus) => () => busDirectory(bus)),
    devices: () => attribute(kernel, { read: () => functions.map(row).join("") }),
  });
}
