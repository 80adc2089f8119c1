/** The /sys of `icefs run`: our devices, and links into the host's /sys for all else. */

import { utf8 } from "../../src/base/bytes.ts";
import type { Machine } from "../../src/machine/machine.ts";
import { directory, type DirectoryNode, entriesFor } from "../node.ts";
import { cardTree } from "../tree.ts";
import { binary } from "./files.ts";
import { hostEntries, overlay } from "./host.ts";
import { hwmonClass } from "./hwmon.ts";
import type { Kernel } from "./kernel.ts";
import { kmsgDevice } from "./kmsg.ts";
import { moduleDirectory } from "./modules.ts";
import { netClass } from "./net.ts";
import { pciBusDirectory } from "./pci-bus.ts";
import { busClass, devicesDirectory } from "./pci.ts";
import { procPciDirectory } from "./proc-pci.ts";
import { pciFunctions } from "./topology.ts";

function textFiles(texts: Readonly<Record<string, string>>): DirectoryNode {
  return directory(entriesFor(Object.keys(texts), (name) => () => {
    const bytes = utf8(texts[name]);
    return binary(bytes.length, () => bytes);
  }));
}

/** The entries with a dot are for the launcher: see `layOutView`. */
export function sysTree(
  { functions: ours, firmware }: Machine,
  kernel: Kernel,
  shellFiles: Readonly<Record<string, string>>,
): DirectoryNode {
  const functions = pciFunctions(kernel.devices);
  return overlay("", {
    ".host": () => directory({}),
    ".kmsg": () => kmsgDevice(kernel),
    ".pci": () => procPciDirectory(kernel, functions),
    ".shell": () => textFiles(shellFiles),
    kernel: () => overlay("/kernel", { debug: () => directory({ ice: () => cardTree(ours) }) }),
    devices: () =>
      devicesDirectory(
        kernel,
        functions,
        hostEntries("/devices", (name) => !name.startsWith("pci")),
      ),
    bus: () => overlay("/bus", { pci: () => pciBusDirectory(kernel, functions) }),
    class: () =>
      overlay("/class", {
        net: () => netClass(kernel, functions),
        hwmon: () => hwmonClass(kernel, functions),
        pci_bus: () => busClass(functions),
        // It lists links between devices, of which an ice card has none.
        devlink: () => directory({}),
      }),
    module: () => moduleDirectory(kernel, firmware),
  });
}
