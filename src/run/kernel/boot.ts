/** From the start of the guest's init to cards that are probed, named and up. */

import { UsageError, withContext } from "../../base/errors.ts";
import type { Task } from "../../base/task.ts";
import { FIRMWARE_FOLDER, FirmwareFiles } from "../../machine/firmware-files.ts";
import { nameInterfaces } from "../../machine/interfaces.ts";
import { type CardOptions, checkOptions, MAX_PORTS } from "../../machine/options.ts";
import type { CardPlan } from "../../machine/plan.ts";
import { builtInPackages } from "../firmware-folder.ts";
import { isHostFirmware } from "../host-firmware.ts";
import type { Kernel } from "./build/kernel.ts";
import {
  CARDS_FOLDER,
  type Folders,
  mountOrders,
  OWN_FOLDER,
  stageOrders,
  writeFile,
  writeFiles,
} from "./files.ts";
import type { Line, Order } from "./line.ts";

/** As in programs/init/interfaces.c. */
const NAMES_FOLDER = `${OWN_FOLDER}/names`;
/** As in kernel/glue/firmware.c. The loader looks here for what /lib/firmware lacks. */
const STAND_IN_FOLDER = `${OWN_FOLDER}/firmware`;
/**
 * A udevd that the command starts is to leave the naming to us. A match by driver would fail now and
 * then, since udevd asks for it by a name that we may just have changed.
 */
const UDEV_LINK = "[Match]\nOriginalName=*\n\n[Link]\nNamePolicy=keep\n";
/** How long a process may sleep in the kernel, deaf to signals, before that counts as a hang. */
const HUNG_TASK_SECONDS = { instant: 30, real: 360 };

export interface Setting {
  readonly kernel: Kernel;
  readonly options: CardOptions;
  readonly plans: readonly CardPlan[];
  /** Real paths, in which writes reach the host. Without any, not even `--firmware-path` is real. */
  readonly realFolders?: readonly string[];
}

/** For what the driver depends on, and then for the driver, whose probes take a while. */
function moduleOrders({ modules, release }: Kernel): Order[] {
  const list = withContext(
    "cannot read the kernel's list of modules",
    () => Deno.readTextFileSync(`${modules}/${release}/modules.dep`),
  );
  const files = /^\S*\/ice\.ko:.*/m.exec(list)?.[0].split(/:? +|:$/).filter(Boolean) ?? [];
  return files.map((file, i) => ({
    words: ["module", `/lib/modules/${release}/${file}`],
    isSlow: i === 0,
  })).reverse();
}

function interfaceNames(plans: readonly CardPlan[]): [string, string][] {
  // A split may add ports.
  const all = nameInterfaces(
    plans.map(({ interfaces }) =>
      Array.from({ length: MAX_PORTS }, (_, pf) => interfaces[pf]?.name)
    ),
  );
  return plans.flatMap(({ slot, interfaces }, card) =>
    [...interfaces, ...all[card].slice(interfaces.length)].map((
      { name, altName = "" },
      pf,
    ): [string, string] => [
      `${slot}.${pf}`,
      `${name} ${altName}\n`,
    ])
  );
}

export function hasPackage({ firmwarePath }: CardOptions): boolean {
  return new FirmwareFiles(firmwarePath).hasPackage;
}

/** Refuses what is wrong before a kernel is built. */
export function checkKernelOptions(options: CardOptions): void {
  checkOptions(options);
  if (options.healthReporters) {
    throw new UsageError(
      "--health-reporters is for our own driver: Linux 6.12 has none, so leave out --kernel",
    );
  }
  hasPackage(options);
}

function preparation(
  { kernel, options, plans, realFolders }: Setting,
  { isReboot }: { isReboot: boolean },
): Order[] {
  const path = options.firmwarePath === undefined
    ? undefined
    : Deno.realPathSync(options.firmwarePath);
  const firmware: Folders["firmware"] = path === undefined
    ? undefined
    : { path, writes: isHostFirmware(path) ? "apart" : realFolders ? "real" : "shared" };
  const packages = isReboot && !firmware ? [] : builtInPackages(plans);
  const hungSeconds = HUNG_TASK_SECONDS[options.timing === "real" ? "real" : "instant"];
  return [
    ...mountOrders({ real: realFolders ?? [], modules: kernel.modules, firmware }),
    ...writeFiles(firmware ? STAND_IN_FOLDER : FIRMWARE_FOLDER, packages),
    ...writeFiles(NAMES_FOLDER, interfaceNames(plans)),
    // As in kernel/glue/version.c.
    ...writeFiles(
      `${OWN_FOLDER}/versions`,
      plans.flatMap(({ slot, driverVersion }): [string, string][] =>
        driverVersion ? [[slot, driverVersion]] : []
      ),
    ),
    ...writeFiles("/run/systemd/network", [["98-icefs.link", UDEV_LINK]]),
    writeFile("/sys/module/icefs_guest/parameters/namer", "/proc/1/exe"),
    writeFile("/proc/sys/kernel/hung_task_timeout_secs", String(hungSeconds)),
    writeFile("/proc/sys/kernel/hostname", Deno.hostname()),
    { words: ["up", "lo"] },
    { words: ["cards", CARDS_FOLDER] },
  ];
}

/** `restore` puts back, below `STAGE`, what an earlier guest had written. */
export function* boot(line: Line, setting: Setting, restore?: Task<unknown>): Task {
  if (restore) {
    yield* line.askAll(stageOrders());
    yield* restore;
  }
  // All at once, so that they are made while the kernel starts, and it then need not wait for us.
  yield* line.askAll([
    ...restore ? [] : stageOrders(),
    ...preparation(setting, { isReboot: restore !== undefined }),
  ]);
  yield* line.askAll(moduleOrders(setting.kernel));
}
