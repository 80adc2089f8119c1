/** The guest's file systems: the host's files, with writes thrown away but in a few folders. */

import { utf8 } from "../../base/bytes.ts";
import type { Order } from "./line.ts";

/** What icefs itself has in the guest. */
export const OWN_FOLDER = "/run/icefs";
export const CARDS_FOLDER = `${OWN_FOLDER}/cards`;

const READ_ONLY = 0x1;
const NO_ACCESS_TIMES = 0x400;
const BIND = 0x1000;
/** What becomes `OWN_FOLDER`, while the root is put together. The kernel has mounted /dev. */
export const STAGE = "/dev/shm";
const LAYERS = ".layers";
const ROOT = `${STAGE}/${LAYERS}/root/whole`;
/** Below either of the two, what a reboot would keep of all that is thrown away. */
export const DISK = {
  folders: [`${LAYERS}/root/upper`, `${LAYERS}/firmware/upper`],
  without: `${LAYERS}/root/upper/run`,
} as const;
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
  readonly firmware?: {
    readonly path: string;
    /** With `shared` they go where those to `path` itself go. */
    readonly writes: "real" | "shared" | "apart";
  };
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

function bind(source: string, path: string): Order {
  return { words: ["mount", source, path, "none", BIND] };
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

export function isFolder(path: string): boolean {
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

function firmwareOrders(firmware: Folders["firmware"], layers: string): Order[] {
  const path = "/lib/firmware";
  if (!firmware) return [bind(`${layers}/upper`, path)];
  if (firmware.writes === "apart") return throwAwayView(firmware.path, path, layers);
  return [(firmware.writes === "real" ? hostFolder : bind)(firmware.path, path)];
}

/** These come first. A program can run after them, on the host's files. */
export function stageOrders(): Order[] {
  return [
    emptyFolder(STAGE),
    mount("proc", "/proc"),
    ...DISK.folders.map((folder) => ({ words: ["folder", `${STAGE}/${folder}`] })),
  ];
}

export function mountOrders({ real, modules, firmware }: Folders): Order[] {
  const layers = `${OWN_FOLDER}/${LAYERS}`;
  const outermost = [...new Set(real)].filter((folder, _, all) =>
    !all.some((other) => folder.startsWith(`${other}/`))
  );
  return [
    ...throwAwayView("/", ROOT, `${STAGE}/${LAYERS}/root`),
    bind(STAGE, ROOT + OWN_FOLDER),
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
    ...throwAwayView(modules, "/lib/modules", `${layers}/modules`),
    ...firmwareOrders(firmware, `${layers}/firmware`),
  ];
}
