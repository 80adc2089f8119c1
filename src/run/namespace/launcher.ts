/** `icefs run`, inside the namespaces: lays out /sys, installs the filter, and becomes the command. */

import { latin1 } from "../../base/bytes.ts";
import { ERRNO, quote } from "../../base/errors.ts";
import {
  check,
  cText,
  errno,
  libc,
  OPEN,
  openFd,
  readLink,
  strerror,
  tell,
} from "../../os/libc.ts";
import { lastArguments, startedWith } from "../environment.ts";
import { installFilter } from "./filter.ts";
import { handOver } from "./handover.ts";
import { exec, NUMBER, sys } from "./syscalls.ts";

const AT_CWD = -100n;
const CLONE_RECURSIVELY = BigInt(0x1 | 0x8000 | OPEN.CLOEXEC);
const FROM_DESCRIPTOR = 4n;
const NO_SUID_NO_DEV = 6n;
const SIGPIPE = 13;
const RLIMIT_NOFILE = 7;
const ADMIN_FOLDERS = ["/usr/sbin", "/sbin"];

function cloneTree(path: string): number {
  return check(
    sys.open_tree(BigInt(NUMBER.open_tree), AT_CWD, cText(path), CLONE_RECURSIVELY),
    `clone the mount of ${path}`,
  );
}

function attachTree(tree: number, path: string): void {
  check(
    sys.move_mount(
      BigInt(NUMBER.move_mount),
      BigInt(tree),
      cText(""),
      AT_CWD,
      cText(path),
      FROM_DESCRIPTOR,
    ),
    `mount on ${path}`,
  );
}

function mount(
  source: string,
  path: string,
  { type, options }: { type: string; options: string },
): void {
  check(
    sys.mount(cText(source), cText(path), cText(type), NO_SUID_NO_DEV, cText(options)),
    `mount on ${path} in a user namespace (AppArmor or SELinux may forbid it)`,
  );
}

/** Scripts look for debugfs in the mount table before they look into it. */
function mountDebugfs(): void {
  const cards = cloneTree("/sys/kernel/debug/ice");
  mount("debugfs", "/sys/kernel/debug", { type: "tmpfs", options: "mode=700" });
  Deno.mkdirSync("/sys/kernel/debug/ice");
  attachTree(cards, "/sys/kernel/debug/ice");
}

/** A working folder under /sys is still the host's. */
function enterFolderAnew(): void {
  const folder = readLink("/proc/self/cwd") ?? "";
  if (/^\/sys(\/|$)/.test(folder)) {
    Deno.chdir(libc.access(cText(folder), 0) === 0 ? folder : "/sys");
  }
}

/** Takes out what starting icefs put in, and adds the folders that hold devlink and ethtool. */
function restoreEnvironment(): Uint8Array[] {
  sys.signal(SIGPIPE, null);
  const limits = new BigUint64Array(2);
  const openFiles = Deno.env.get("ICEFS_OPEN_FILES") ?? "";
  if (/^\d+$/.test(openFiles) && sys.getrlimit(RLIMIT_NOFILE, limits) === 0) {
    sys.setrlimit(RLIMIT_NOFILE, BigUint64Array.of(BigInt(openFiles), limits[1]));
  }
  const own = Deno.env.get("PATH")?.split(":") ?? ["/usr/bin", "/bin"];
  const path = [...own, ...ADMIN_FOLDERS.filter((folder) => !own.includes(folder))].join(":");
  Deno.env.set("PATH", path);
  const kept = startedWith("environ").filter((entry) =>
    !/^(ICEFS_OPEN_FILES=|DENO_NO_UPDATE_CHECK=icefs|PATH=)/.test(latin1(entry.subarray(0, 32)))
  );
  return [...kept, cText(`PATH=${path}`)];
}

/** Returns only on failure, with the exit status. */
export function launch(
  command: string[],
  { socket, namespace }: { socket: number; namespace: number },
): number {
  libc.close(namespace);
  const listener = installFilter();
  const hostSys = cloneTree("/sys");
  // The kernel takes a FUSE connection only from the user namespace that mounts it.
  const fuse = openFd("/dev/fuse", OPEN.READ_WRITE);
  const ids = `user_id=${libc.getuid()},group_id=${libc.getgid()}`;
  mount("icefs", "/sys", {
    type: "fuse.icefs",
    options: `fd=${fuse},rootmode=40000,${ids},default_permissions,allow_other`,
  });
  const status = handOver(socket, { fuse, listener });
  // With these open, a server that died would leave us waiting for good.
  for (const fd of [socket, fuse, listener]) libc.close(fd);
  if (status !== 0) return status;

  attachTree(hostSys, "/sys/.host");
  mountDebugfs();
  // Where there is no /dev/kmsg, dmesg makes the syslog call, which the server answers too.
  if (libc.access(cText("/dev/kmsg"), 0) === 0) attachTree(cloneTree("/sys/.kmsg"), "/dev/kmsg");

  enterFolderAnew();
  exec(lastArguments(command.length), restoreEnvironment());
  const reason = errno();
  tell(`cannot run ${quote(command[0])}: ${strerror(reason)}`);
  return reason === ERRNO.ENOENT ? 127 : 126;
}
