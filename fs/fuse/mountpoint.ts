/** The folder to mount on, and all that can be wrong with it or with the machine. */

import { latin1, utf8 } from "../../src/base/bytes.ts";
import { codeOf, ERRNO, IcefsError, quote, withContext } from "../../src/base/errors.ts";
import {
  ACCESS,
  canAccess,
  cText,
  errno,
  libc,
  OPEN,
  openFd,
  readSystemFile,
  statusBits,
} from "../../src/os/libc.ts";
import { mountTable } from "../../src/os/mount-table.ts";

const DETACH = 2;
const CAP_SYS_ADMIN = 21;
/** Ubuntu has this profile from 25.04 on. */
const APPARMOR = {
  enabled: "/sys/module/apparmor/parameters/enabled",
  profile: "/etc/apparmor.d/fusermount3",
};

/** The ids of the icefs mounts on a path, or on any. */
export function icefsMounts(path?: string): string[] {
  const bytes = path === undefined ? undefined : latin1(utf8(path));
  return mountTable()
    .filter((mount) => mount.type === "fuse.icefs" && mount.path === (bytes ?? mount.path))
    .map(({ id }) => id);
}

export function checkFuseDevice(): void {
  try {
    libc.close(openFd("/dev/fuse", OPEN.READ_WRITE));
  } catch (error) {
    const code = codeOf(error);
    throw new IcefsError(
      code,
      code === "ENOENT" || code === "ENODEV"
        ? '/dev/fuse is missing: run "modprobe fuse", or start the container with "--device /dev/fuse"'
        : 'no permission to open /dev/fuse: run as root, or have root run "chmod 666 /dev/fuse"',
    );
  }
}

function mayMount(): boolean {
  return statusBits("CapEff").includes(CAP_SYS_ADMIN);
}

/** Without the right to mount, libfuse goes through fusermount3, which has rules of its own. */
function checkHelper(path: string, { allowOther }: { allowOther: boolean }): void {
  if (libc.getuid() === 0) {
    throw new IcefsError(
      "EPERM",
      'no permission to mount: start the container with "--cap-add SYS_ADMIN"',
    );
  }
  const folders = ["/usr/bin", "/bin", "/usr/local/bin", ...Deno.env.get("PATH")?.split(":") ?? []];
  if (!folders.some((folder) => canAccess(`${folder}/fusermount3`))) {
    throw new IcefsError("ENOENT", "fusermount3 is not installed: install the package fuse3");
  }
  if (!canAccess(path, ACCESS.WRITE)) {
    throw new IcefsError("EACCES", "no permission to write to it; use a folder of your own");
  }
  if (!allowOther) return;
  const configured = !canAccess("/etc/fuse.conf", ACCESS.READ) ||
    /^\s*user_allow_other\s*$/m.test(latin1(readSystemFile("/etc/fuse.conf")));
  if (!configured) {
    throw new IcefsError(
      "EPERM",
      '--allow-other needs root, or the line "user_allow_other" in /etc/fuse.conf',
    );
  }
}

function systemText(path: string): string {
  return canAccess(path, ACCESS.READ) ? latin1(readSystemFile(path)) : "";
}

/** The likely cause when a mount fails that had passed every check. libfuse gives no errno. */
export function mountRefusal(path: string): IcefsError {
  const refusal = (cause: string): IcefsError =>
    new IcefsError("EPERM", `cannot mount on ${quote(path)}; ${cause}`);
  if (!mayMount()) {
    if (statusBits("NoNewPrivs").length > 0) {
      return refusal('fusermount3 cannot become root under "no new privileges"; use "icefs run"');
    }
    if (systemText(APPARMOR.enabled).startsWith("Y") && systemText(APPARMOR.profile) !== "") {
      return refusal(
        `AppArmor lets fusermount3 mount only where ${APPARMOR.profile} says: use a folder below your home folder or /tmp`,
      );
    }
  }
  return refusal('a container needs "--cap-add SYS_ADMIN --security-opt apparmor=unconfined"');
}

/** Follows a symlink by hand where it ends in a dead mount, which cannot be asked anything. */
function resolve(path: string): string {
  try {
    return Deno.realPathSync(path);
  } catch (error) {
    const [, parent = ".", name] = /^(.*\/)?([^/]+)\/*$/.exec(path) ?? [];
    if (codeOf(error) !== "ENOTCONN" || name === undefined) throw error;
    return `${Deno.realPathSync(parent).replace(/\/$/, "")}/${name}`;
  }
}

export function detach(path: string): boolean {
  if (libc.umount2(cText(path), DETACH) === 0) return true;
  return new Deno.Command("fusermount3", { args: ["-uz", "--", path], stderr: "null" }).outputSync()
    .success;
}

function clearStaleMount(path: string): void {
  while (icefsMounts(path).length > 0) {
    // Opening asks the server, where a stat might be answered from the kernel's cache.
    const fd = libc.open(cText(path), OPEN.READ | OPEN.CLOEXEC);
    const dead = fd < 0 && errno() === ERRNO.ENOTCONN;
    if (fd >= 0) libc.close(fd);
    if (!dead) {
      throw new IcefsError(
        "EBUSY",
        `icefs is mounted there already; end it with "fusermount3 -u" or use another folder`,
      );
    }
    if (!detach(path)) {
      throw new IcefsError(
        "EPERM",
        'a dead icefs mount is in the way; have root remove it with "umount -l"',
      );
    }
  }
}

/** Makes the folder if need be, clears a dead icefs mount from it, and returns its real path. */
export function prepareMountpoint(given: string, options: { allowOther: boolean }): string {
  checkFuseDevice();
  return withContext(`cannot mount on ${quote(given)}`, () => {
    let path: string;
    try {
      path = resolve(given);
    } catch (error) {
      if (codeOf(error) !== "ENOENT") throw error;
      Deno.mkdirSync(given, { recursive: true });
      path = resolve(given);
    }
    clearStaleMount(path);
    if (!Deno.statSync(path).isDirectory) {
      throw new IcefsError("ENOTDIR", "it is not a folder; name an empty or a new one");
    }
    if ([...Deno.readDirSync(path)].length > 0) {
      throw new IcefsError("EEXIST", "the folder is not empty; name an empty or a new one");
    }
    if (!mayMount()) checkHelper(path, options);
    return path;
  });
}
