/** The files that a run's command sees in place of the host's. */

import { canAccess, libc, OPEN, openFd, readLink } from "../../os/libc.ts";
import { isHostFirmware } from "../host-firmware.ts";
import {
  attachTree,
  bind,
  cloneTree,
  isWithin,
  makeReadOnly,
  mirror,
  mount,
  mountScratch,
  move,
} from "./mounts.ts";

export const CARDS_FOLDER = "/sys/kernel/debug/ice";
export const SHELL_FOLDER = "/sys/.shell";
/** For FUSE until it is served. V8 may read under /sys/devices at any moment, and would wait for good. */
const WAITING_PLACE = "/sys/class";
const PROC_PCI = "/proc/bus/pci";
const DEBUGFS = "/sys/kernel/debug";
/** Where root, in any user namespace, can change the kernel or its devices through /proc. */
const PROC_CONTROLS = ["sys", "sysrq-trigger", "irq", "bus", "fs", "acpi", "scsi", "driver"]
  .map((name) => `/proc/${name}`);

/** The real path of /lib/firmware, which is made where the host has none. */
function firmwareMountPoint(): string {
  if (canAccess("/lib/firmware/.")) return Deno.realPathSync("/lib/firmware");
  const lib = Deno.realPathSync("/lib");
  mirror(lib, lib, { without: "firmware" });
  Deno.mkdirSync(`${lib}/firmware`);
  return `${lib}/firmware`;
}

function mountFirmwarePath(folder: string): void {
  const source = Deno.realPathSync(folder);
  if (!isHostFirmware(source)) return bind(source, firmwareMountPoint());
  // What the host has stays as it is, and a script may still put its package beside that.
  const path = firmwareMountPoint();
  bind(source, path);
  makeReadOnly([path]);
  mirror(path, path);
}

function mountKmsg(): void {
  // Some containers make it a link to the console.
  if (!canAccess("/dev/kmsg") || readLink("/dev/kmsg") !== undefined) {
    mirror("/dev", "/dev", { without: "kmsg" });
    Deno.createSync("/dev/kmsg").close();
  }
  bind("/sys/.kmsg", "/dev/kmsg");
}

/** Scripts look for debugfs in the mount table before they look into it. */
function mountDebugfs(): void {
  const cards = cloneTree(CARDS_FOLDER);
  mountScratch(DEBUGFS, { source: "debugfs", mode: "700" });
  Deno.mkdirSync(CARDS_FOLDER);
  attachTree(cards, CARDS_FOLDER);
}

/** A working folder that has been covered is still the host's. */
function enterFolderAnew(folder: string): void {
  const covered = ["/sys", "/proc", "/dev", Deno.realPathSync("/lib")];
  const firmware = Deno.realPathSync("/lib/firmware");
  const top = [firmware, ...covered].find((path) => isWithin(folder, path));
  if (top !== undefined) Deno.chdir(canAccess(folder) ? folder : top);
}

/**
 * Mounts all that can do without the server, and FUSE. `finish` puts that on /sys, and the rest, once
 * the server has taken over `fuse` and has found `firmwarePath` sound.
 */
export function layOutView(firmwarePath: string | undefined): { fuse: number; finish(): void } {
  const workingFolder = readLink("/proc/self/cwd") ?? "";
  const controls = PROC_CONTROLS.filter((path) => canAccess(path));
  for (const path of controls) bind(path, path);
  // The host's debugfs would mount tracefs, writable, at the first look.
  if (canAccess(DEBUGFS)) mountScratch(DEBUGFS);
  makeReadOnly(["/sys", ...controls]);
  if (firmwarePath === undefined) mountScratch(firmwareMountPoint());

  const hostSys = cloneTree("/sys");
  // The kernel takes a FUSE connection only from the user namespace that mounts it.
  const fuse = openFd("/dev/fuse", OPEN.READ_WRITE);
  const ids = `user_id=${libc.getuid()},group_id=${libc.getgid()}`;
  mount("icefs", WAITING_PLACE, {
    type: "fuse.icefs",
    options: `fd=${fuse},rootmode=40000,${ids},default_permissions,allow_other`,
  });
  return {
    fuse,
    finish(): void {
      move(WAITING_PLACE, "/sys");
      if (firmwarePath !== undefined) mountFirmwarePath(firmwarePath);
      attachTree(hostSys, "/sys/.host");
      mountDebugfs();
      mountKmsg();
      if (canAccess(PROC_PCI)) {
        bind("/sys/.pci", PROC_PCI);
        makeReadOnly([PROC_PCI]);
      }
      enterFolderAnew(workingFolder);
    },
  };
}
