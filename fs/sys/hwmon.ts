/** The temperature sensor, which the driver registers on a card's first function. */

import type { PciFunction } from "../../src/driver/function.ts";
import type { Driver } from "../../src/driver/driver.ts";
import { hasSensor, readTemperatures } from "../../src/driver/sensor.ts";
import { line, scopeOf } from "../attribute.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  type Entries,
  type Entry,
  whilePresent,
} from "../node.ts";
import { fixedTexts, linkFrom, sysFile, uevent } from "./files.ts";
import { hostEntries } from "./host.ts";
import type { Kernel } from "./kernel.ts";
import type { SysfsFunction } from "./topology.ts";

/** Far above the host's own. */
const FIRST_NUMBER = 1000;
const FILES = { input: "now", max: "warning", crit: "critical", emergency: "fatal" } as const;

function nameOf(kernel: Kernel, device: PciFunction<Driver>): string {
  return `hwmon${FIRST_NUMBER + kernel.devices.indexOf(device)}`;
}

function sensorDriver({ driver }: PciFunction<Driver>): Driver | undefined {
  return driver?.hasNetdev && hasSensor(driver.hw) ? driver : undefined;
}

function readings(driver: Driver): Entries {
  function* millidegrees(field: typeof FILES[keyof typeof FILES]) {
    return (yield* readTemperatures(driver.hw.channel))[field] * 1000;
  }
  return Object.fromEntries(
    Object.entries(FILES).map(([name, field]) => [
      `temp1_${name}`,
      sysFile(scopeOf(driver), { read: () => line(millidegrees(field)) }),
    ]),
  );
}

/** The `hwmon` of a function's folder, which is at `parent`. */
export function hwmonEntry(kernel: Kernel, device: PciFunction<Driver>, parent: string): Entry {
  return whilePresent(() => sensorDriver(device), (driver) => {
    const name = nameOf(kernel, device);
    const path = `${parent}/hwmon/${name}`;
    return directory({
      [name]: () =>
        directory({
          ...fixedTexts(kernel, { name: "ice" }),
          ...readings(driver),
          uevent: uevent(kernel, () => []),
          device: linkFrom(path, parent),
          subsystem: linkFrom(path, "class/hwmon"),
        }),
    });
  });
}

export function hwmonClass(kernel: Kernel, functions: readonly SysfsFunction[]): DirectoryNode {
  const entries: Record<string, Entry> = { ...hostEntries("/class/hwmon") };
  for (const { device, path } of functions) {
    if (device?.pf !== 0) continue;
    const name = nameOf(kernel, device);
    const link = linkFrom("class/hwmon", `${path}/hwmon/${name}`);
    entries[name] = whilePresent(() => sensorDriver(device), link);
  }
  return changingDirectory(() => entries);
}
