/** /sys/bus/pci, where drivers are bound. */

import { IcefsError, quote } from "../../src/base/errors.ts";
import { attempt, join, type Task } from "../../src/base/task.ts";
import type { Driver } from "../../src/driver/driver.ts";
import type { PciFunction } from "../../src/driver/function.ts";
import { INTEL, modelOfDevice } from "../../src/formats/models.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  type Entries,
  whilePresent,
} from "../node.ts";
import { linkFrom, sysFile, uevent, withLacks } from "./files.ts";
import type { Kernel } from "./kernel.ts";
import { functionLinks } from "./pci.ts";
import type { SysfsFunction } from "./topology.ts";

const ICE = "bus/pci/drivers/ice";
const MAX_NEW_IDS = 256;
/** With this many the last is the driver's own data, and the id need not be new. */
const ALL_ID_FIELDS = 7;

function named(functions: readonly SysfsFunction[], written: string): SysfsFunction {
  const one = functions.find(({ address }) => written === address || written === `${address}\n`);
  if (one) return one;
  throw new IcefsError("ENODEV", `${quote(written)} is not the full address of a PCI device`);
}

/** The card's function, if ice may have it. */
function forIce({ device, override = "ice" }: SysfsFunction): PciFunction<Driver> | undefined {
  return override === "ice" ? device : undefined;
}

function onCard(device: PciFunction<Driver>, task: Task): Task {
  return join(device.scheduler.spawn(task));
}

/** A probe that fails is no failure of the write that set it off. */
function* probeAll(functions: readonly SysfsFunction[]): Task {
  for (const device of functions.map(forIce)) {
    if (device && !device.driver) yield* attempt(onCard(device, device.bind()));
  }
}

function bind(one: SysfsFunction): Task {
  const device = forIce(one);
  if (!device) {
    const reason = one.device ? `has the driver_override ${quote(one.override!)}` : "is a bridge";
    throw new IcefsError("ENODEV", `${one.address} ${reason}`);
  }
  if (device.driver) throw new IcefsError("EBUSY", `ice is bound to ${one.address} already`);
  return onCard(device, device.bind());
}

function unbind({ address, device }: SysfsFunction): Task {
  if (!device?.driver) throw new IcefsError("ENODEV", `ice is not bound to ${address}`);
  return onCard(device, device.unbind());
}

/** The hexadecimal numbers at the start, of which the first two are the vendor and the device. */
function idFields(written: string): number[] {
  const fields = Array.from(
    written.matchAll(/\s*(?:0x)?([\da-f]+)/giy),
    ([, n]) => parseInt(n, 16),
  );
  if (fields.length >= 2) return fields.slice(0, ALL_ID_FIELDS);
  throw new IcefsError("EINVAL", `cannot take ${quote(written)}: write ids such as "8086 1592"`);
}

/** No card has an id that ice lacks, so all that a new one does is have unbound cards probed. */
function idEntries(kernel: Kernel, functions: readonly SysfsFunction[]): Entries {
  const added: string[] = [];
  return {
    new_id: sysFile(kernel, {
      write(written) {
        const fields = idFields(written);
        const [vendor, device] = fields;
        const id = `${vendor} ${device}`;
        const isKnown = added.includes(id) || (vendor === INTEL && modelOfDevice(device));
        if (isKnown && fields.length < ALL_ID_FIELDS) {
          throw new IcefsError("EEXIST", "ice knows this id already");
        }
        if (fields[ALL_ID_FIELDS - 1]) throw new IcefsError("EINVAL", "ice takes no driver data");
        if (added.length >= MAX_NEW_IDS) {
          throw new IcefsError("ENOMEM", `at most ${MAX_NEW_IDS} ids can be added`);
        }
        added.push(id);
        return probeAll(functions);
      },
    }),
    remove_id: sysFile(kernel, {
      write(written) {
        const at = added.indexOf(idFields(written).slice(0, 2).join(" "));
        if (at < 0) throw new IcefsError("ENODEV", "this id was not written to new_id");
        added.splice(at, 1);
      },
    }),
  };
}

function iceDirectory(kernel: Kernel, functions: readonly SysfsFunction[]): DirectoryNode {
  return changingDirectory(() => ({
    ...Object.fromEntries(functions.map(({ address, device, path }) => [
      address,
      whilePresent(() => device?.driver, () => linkFrom(ICE, path)()),
    ])),
    ...idEntries(kernel, functions),
    bind: sysFile(kernel, { write: (written) => bind(named(functions, written)) }),
    unbind: sysFile(kernel, { write: (written) => unbind(named(functions, written)) }),
    uevent: uevent(kernel),
    module: linkFrom(ICE, "module/ice"),
  }));
}

export function pciBusDirectory(
  kernel: Kernel,
  functions: readonly SysfsFunction[],
): DirectoryNode {
  const rootPorts = functions.filter(({ secondaryBus }) => secondaryBus);
  const entries = directory({
    devices: () => directory(functionLinks("bus/pci/devices", functions)),
    drivers: () =>
      directory({
        ice: () => iceDirectory(kernel, functions),
        pcieport: () =>
          directory({
            ...functionLinks("bus/pci/drivers/pcieport", rootPorts),
            uevent: uevent(kernel),
          }),
      }),
    drivers_probe: sysFile(kernel, { write: (written) => probeAll([named(functions, written)]) }),
    slots: () => directory({}),
    uevent: uevent(kernel),
  });
  return withLacks(entries, {
    kernel,
    owner: "the PCI bus",
    lacks: ["rescan", "drivers_autoprobe"],
  });
}
