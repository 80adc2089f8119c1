/** The guest's file systems: the host's files, with writes thrown away but in a few folders. */

import { utf8 } from "../../base/bytes.ts";
import type { Order } from "./line.ts";

/** What icefs itself has in the guest. */
export const OWN_FOLDER = "/run/icefs";
export const CARDS_FOLDER = `${OWN_FOLDER}/cards`;

const READ_ONLY = 0x1;
const NO_ACCESS_TIMES = 0x400;
/** Where the guest puts its root together. The kernel has mounted a devtmpfs on /dev. */
const STAGE = "/dev/shm";
const ROOT = `${STAGE}/root`;
/** They would tell of the host's devices, services and namespaces. */
const HOST_STATE = ["/run/udev", "/run/dbus", "/run/systemd", "/run/netns", "/run/lock"];
/** Folders that are the guest's own, or hold one that is, whatever the working folder is. */
const NEVER_REAL = [
  /^\/(dev|run|usr|lib|usr\/lib)?$/,
  /^\/(proc|sys|dev(?!\/shm(\/|$))|(usr\/)?lib\/(firmware|modules))(\/|$)/,
];
const DEVICE_LINKS = {
  fd: "/proc/self/fd",
  stdin: "/proc/self/fd/0",
  stdout: "/proc/self/fd/1",
  stderr: "/proc/self/fd/2",
};

export interface Folders {
  /** Real paths, in which writes reach the host. */
  readonly real: readonly string[];
  /** Stands for /lib/modules. */
  readonly modules: string;
  /** The host's folder for /lib/firmware. Without one that is empty. */
  readonly firmware?: { readonly path: string; readonly isReal: boolean };
}

export function canBeReal(folder: string): boolean {
  return !NEVER_REAL.some((pattern) => pattern.test(folder));
}

function mount(type: string, path: string, { options = "", flags = 0 } = {}): Order {
  return { words: ["mount", type, path, type, flags, options] };
}

function emptyFolder(path: string, mode = "755"): Order {
  return mount("tmpfs", path, { options: `mode=${mode}` });
}

function hostFolder(source: string, path: string, flags = 0): Order {
  return mount("hostfs", path, { options: source, flags: flags | NO_ACCESS_TIMES });
}

/** `layers` is a folder for the parts. */
function throwAwayView(source: string, path: string, layers: string): Order[] {
  const [lower, upper, work] = ["lower", "upper", "work"].map((name) => `${layers}/${name}`);
  return [
    hostFolder(source, lower, READ_ONLY),
    { words: ["folder", upper] },
    { words: ["folder", work] },
    mount("overlay", path, { options: `lowerdir=${lower},upperdir=${upper},workdir=${work}` }),
  ];
}

function isFolder(path: string): boolean {
  try {
    return Deno.statSync(path).isDirectory;
  } catch {
    return false;
  }
}

export function writeFile(path: string, content: string | Uint8Array): Order {
  return { words: ["write", path], data: typeof content === "string" ? utf8(content) : content };
}

/** Makes files in a folder that need not exist yet. */
export function writeFiles(
  folder: string,
  files: Iterable<[string, string | Uint8Array]>,
): Order[] {
  return Array.from(files, ([name, content]): Order[] => [
    { words: ["folder", `${folder}/${name}`.replace(/\/[^/]*$/, "")] },
    writeFile(`${folder}/${name}`, content),
  ]).flat();
}

export function mountOrders({ real, modules, firmware }: Folders): Order[] {
  const layers = `${OWN_FOLDER}/.layers`;
  const outermost = [...new Set(real)].filter((folder, _, all) =>
    !all.some((other) => folder.startsWith(`${other}/`))
  );
  return [
    emptyFolder(STAGE),
    ...throwAwayView("/", ROOT, STAGE),
    { words: ["root", ROOT] },
    mount("proc", "/proc"),
    mount("sysfs", "/sys"),
    mount("debugfs", "/sys/kernel/debug"),
    mount("devtmpfs", "/dev"),
    mount("devpts", "/dev/pts", { options: "ptmxmode=666" }),
    emptyFolder("/dev/shm", "1777"),
    ...Object.entries(DEVICE_LINKS).map(([name, target]) => ({
      words: ["link", target, `/dev/${name}`],
    })),
    ...HOST_STATE.filter(isFolder).map((folder) => emptyFolder(folder)),
    ...outermost.map((folder) => hostFolder(folder, folder)),
    emptyFolder(OWN_FOLDER),
    ...throwAwayView(modules, "/lib/modules", `${layers}/modules`),
    ...!firmware
      ? [emptyFolder("/lib/firmware")]
      : firmware.isReal
      ? [hostFolder(firmware.path, "/lib/firmware")]
      : throwAwayView(firmware.path, "/lib/firmware", `${layers}/firmware`),
  ];
}
