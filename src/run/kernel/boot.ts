/** From the start of the guest's init to cards that are probed, named and up. */

import { withContext } from "../../base/errors.ts";
import type { Task } from "../../base/task.ts";
import { FIRMWARE_FOLDER, FirmwareFiles } from "../../machine/firmware-files.ts";
import type { CardOptions } from "../../machine/options.ts";
import type { CardPlan } from "../../machine/plan.ts";
import { builtInPackages } from "../firmware-folder.ts";
import { isHostFirmware } from "../host-firmware.ts";
import type { Kernel } from "./build/kernel.ts";
import { CARDS_FOLDER, mountOrders, OWN_FOLDER, writeFile, writeFiles } from "./files.ts";
import type { Line, Order } from "./line.ts";

/** As in programs/init/interfaces.c. */
const NAMES_FOLDER = `${OWN_FOLDER}/names`;
/** As in kernel/glue/firmware.c. The loader looks here for what /lib/firmware lacks. */
const STAND_IN_FOLDER = `${OWN_FOLDER}/firmware`;
/** A udevd that the command starts is to leave the naming to us. */
const UDEV_LINK = "[Match]\nDriver=ice iavf\n\n[Link]\nNamePolicy=keep\n";
/** How long a process may sleep in the kernel, deaf to signals, before that counts as a hang. */
const HUNG_TASK_SECONDS = { instant: 30, real: 360 };

export interface Setting {
  readonly kernel: Kernel;
  readonly options: CardOptions;
  readonly plans: readonly CardPlan[];
  /** Real paths, in which writes reach the host. */
  readonly realFolders: readonly string[];
}

/** The files of the driver and of what it depends on, in the order of loading. */
function driverModules({ modules, release }: Kernel): string[] {
  const list = withContext(
    "cannot read the kernel's list of modules",
    () => Deno.readTextFileSync(`${modules}/${release}/modules.dep`),
  );
  const files = /^\S*\/ice\.ko:.*/m.exec(list)?.[0].split(/:? +|:$/).filter(Boolean) ?? [];
  return files.reverse().map((file) => `/lib/modules/${release}/${file}`);
}

function interfaceNames(plans: readonly CardPlan[]): [string, string][] {
  return plans.flatMap(({ slot, interfaces }) =>
    interfaces.map(({ name, altName = "" }, pf): [string, string] => [
      `${slot}.${pf}`,
      `${name} ${altName}\n`,
    ])
  );
}

export function hasPackage({ firmwarePath }: CardOptions): boolean {
  return new FirmwareFiles(firmwarePath).hasPackage;
}

function preparation({ kernel, options, plans, realFolders }: Setting): Order[] {
  const path = options.firmwarePath === undefined
    ? undefined
    : Deno.realPathSync(options.firmwarePath);
  const firmware = path === undefined ? undefined : { path, isReal: !isHostFirmware(path) };
  const hungSeconds = HUNG_TASK_SECONDS[options.timing === "real" ? "real" : "instant"];
  return [
    ...mountOrders({ real: realFolders, modules: kernel.modules, firmware }),
    ...writeFiles(firmware ? STAND_IN_FOLDER : FIRMWARE_FOLDER, builtInPackages(plans)),
    ...writeFiles(NAMES_FOLDER, interfaceNames(plans)),
    ...writeFiles("/run/systemd/network", [["98-icefs.link", UDEV_LINK]]),
    writeFile("/sys/module/icefs_guest/parameters/namer", "/proc/1/exe"),
    writeFile("/proc/sys/kernel/hung_task_timeout_secs", String(hungSeconds)),
    writeFile("/proc/sys/kernel/hostname", Deno.hostname()),
    { words: ["up", "lo"] },
    { words: ["cards", CARDS_FOLDER] },
  ];
}

export function* boot(line: Line, setting: Setting): Task {
  yield* line.askAll(preparation(setting));
  for (const file of driverModules(setting.kernel)) {
    yield* line.ask({ words: ["module", file], isSlow: true });
  }
}
