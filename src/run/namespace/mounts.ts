/** Mounting, in the run's own mount namespace. */

import { fromLatin1 } from "../../base/bytes.ts";
import { codeOf, ERRNO, quote, withContext } from "../../base/errors.ts";
import { check, cText, errno, libc, OPEN } from "../../os/libc.ts";
import { mountTable } from "../../os/mount-table.ts";
import { NUMBER, sys } from "./syscalls.ts";

const AT_CWD = -100n;
const CLONE_RECURSIVELY = BigInt(0x1 | 0x8000 | OPEN.CLOEXEC);
const FROM_DESCRIPTOR = 4n;
const NEW_MOUNT_NAMESPACE = 0x20000;
const FLAG = {
  ro: 0x1,
  nosuid: 0x2,
  nodev: 0x4,
  noexec: 0x8,
  remount: 0x20,
  bind: 0x1000,
  move: 0x2000,
  recursive: 0x4000,
  private: 0x40000,
} as const;
/** A user namespace may not take these off a mount. */
const LOCKED = ["nosuid", "nodev", "noexec"] as const;
/** Of a mount that another hides, or that the user could not get to either. */
const OUT_OF_REACH: readonly number[] = [ERRNO.ENOENT, ERRNO.ENOTDIR, ERRNO.EINVAL, ERRNO.EACCES];
const FORBIDDEN = "in a user namespace (AppArmor or SELinux may forbid it)";

/** For this thread alone, which is the one that goes on to be the command. */
export function enterMountNamespace(): void {
  check(sys.unshare(NEW_MOUNT_NAMESPACE), `make a mount namespace ${FORBIDDEN}`);
  check(
    sys.mount(null, cText("/"), null, BigInt(FLAG.recursive | FLAG.private), null),
    `make the mounts private ${FORBIDDEN}`,
  );
}

/** Holds what is at `path` now, with the mounts below it, to be put somewhere by `attachTree`. */
export function cloneTree(path: string): number {
  return check(
    sys.open_tree(BigInt(NUMBER.open_tree), AT_CWD, cText(path), CLONE_RECURSIVELY),
    `clone the mount of ${quote(path)}`,
  );
}

export function attachTree(tree: number, path: string): void {
  check(
    sys.move_mount(
      BigInt(NUMBER.move_mount),
      BigInt(tree),
      cText(""),
      AT_CWD,
      cText(path),
      FROM_DESCRIPTOR,
    ),
    `mount on ${quote(path)}`,
  );
  libc.close(tree);
}

export function bind(source: string, path: string): void {
  check(
    sys.mount(cText(source), cText(path), null, BigInt(FLAG.bind | FLAG.recursive), null),
    `mount ${quote(source)} on ${quote(path)}`,
  );
}

export function move(source: string, path: string): void {
  check(
    sys.mount(cText(source), cText(path), null, BigInt(FLAG.move), null),
    `mount on ${quote(path)}`,
  );
}

export function mount(
  source: string,
  path: string,
  { type, options }: { type: string; options: string },
): void {
  const flags = BigInt(FLAG.nosuid | FLAG.nodev);
  check(
    sys.mount(cText(source), cText(path), cText(type), flags, cText(options)),
    `mount on ${quote(path)} ${FORBIDDEN}`,
  );
}

/** Memory, so that nothing of it outlasts the run. */
export function mountScratch(path: string, { source = "icefs", mode = "755" } = {}): void {
  mount(source, path, { type: "tmpfs", options: `mode=${mode}` });
}

export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(`${folder}/`);
}

/** Every mount at or below these paths, one by one: Linux can do a whole tree only since 5.12. */
export function makeReadOnly(folders: readonly string[]): void {
  const table = new Map(mountTable().map(({ path, options }) => [path, options]));
  for (const [path, options] of table) {
    if (options.includes("ro") || !folders.some((folder) => isWithin(path, folder))) continue;
    const flags = LOCKED.filter((name) => options.includes(name))
      .reduce((all, name) => all | FLAG[name], FLAG.remount | FLAG.bind | FLAG.ro);
    const result = sys.mount(null, fromLatin1(`${path}\0`), null, BigInt(flags), null);
    if (!OUT_OF_REACH.includes(errno())) check(result, `make ${quote(path)} read-only`);
  }
}

/**
 * Covers `path` with a scratch folder that has the entries of `source`, but for `without`. What is
 * made there goes with the run, so this is how to get a mount point that the host lacks.
 */
export function mirror(source: string, path: string, { without }: { without?: string } = {}): void {
  withContext(`cannot give the run its own ${quote(path)}`, () => {
    const entries = [...Deno.readDirSync(source)].filter(({ name }) => name !== without);
    const tree = cloneTree(source);
    const original = `${path}/.host`;
    mountScratch(path);
    Deno.mkdirSync(original);
    attachTree(tree, original);
    for (const { name, isDirectory, isSymlink } of entries) {
      const [from, to] = [`${original}/${name}`, `${path}/${name}`];
      try {
        if (isSymlink) Deno.symlinkSync(Deno.readLinkSync(from), to);
        // /dev/ptmx finds its pts only from the mount that both are in.
        else if (name === "ptmx") Deno.symlinkSync(from, to);
        else {
          if (isDirectory) Deno.mkdirSync(to);
          else Deno.createSync(to).close();
          bind(from, to);
        }
      } catch (error) {
        // It has gone meanwhile, or its name is not UTF-8.
        if (codeOf(error) !== "ENOENT") throw error;
      }
    }
  });
}
