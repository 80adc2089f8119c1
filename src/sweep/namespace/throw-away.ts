/** Views of the host's folders in which writes stay in memory, and go with the mount namespace. */

import { MIB } from "../../base/bytes.ts";
import { codeOf, expected, IcefsError, quote, withContext } from "../../base/errors.ts";
import { ACCESS, canAccess, libc, OPEN, openFd } from "../../os/libc.ts";
import { bind, isWithin, mirror, mount, mountScratch } from "../../run/namespace/mounts.ts";
import { temporaryName } from "../rig.ts";

const RUN = "/run";
const LOCKS = `${RUN}/lock`;
const OWN_FOLDER = `${RUN}/icefs`;
const MAX_COPIED_BYTES = 256 * MIB;
const MAX_LOOKED_AT = 5000;
const PERMISSIONS = 0o7777;

/**
 * An overlay cannot copy up what has an owner or a group that the user namespace lacks. These are
 * the folders that hold such a thing which the user may write, as far as a short look shows.
 */
export function foldersToCopy(tops: readonly string[]): Set<string> {
  const found = new Set<string>();
  const hasAllIds = !/ 1$/.test(Deno.readTextFileSync("/proc/self/uid_map").trim());
  const queue = hasAllIds ? [] : tops.map((path) => ({ path, above: [path], isForeign: false }));
  let entriesLeft = MAX_LOOKED_AT;
  for (const { path: folder, above, isForeign: inForeign } of queue) {
    try {
      for (const { name, isSymlink, isDirectory } of Deno.readDirSync(folder)) {
        if (entriesLeft-- <= 0) return found;
        if (isSymlink) continue;
        const path = `${folder}/${name}`;
        const { uid, gid } = Deno.statSync(path);
        const isForeign = inForeign || uid !== 0 || gid !== 0;
        if (isForeign && canAccess(path, ACCESS.WRITE)) {
          above.forEach((up) => found.add(up));
        }
        if (isDirectory) queue.push({ path, above: [...above, path], isForeign });
      }
    } catch {
      // The command cannot get there either.
    }
  }
  return found;
}

export class ThrowAway {
  /** For `TMPDIR`. */
  readonly temporary: string = `${OWN_FOLDER}/${temporaryName()}`;
  readonly #hostEntries: Set<string>;
  readonly #toCopy: ReadonlySet<string>;
  #layers = 0;
  #copiedBytes = 0;

  /** `folders` are real paths. A script's lock in /run is its own too, so that runs go side by side. */
  constructor(folders: readonly string[], toCopy: ReadonlySet<string>) {
    this.#toCopy = toCopy;
    mirror(RUN, RUN, { without: "icefs" });
    Deno.mkdirSync(this.temporary, { recursive: true });
    this.#hostEntries = new Set(Array.from(Deno.readDirSync(RUN), ({ name }) => name));
    this.forgetRunFiles();
    for (const folder of new Set(folders)) {
      if (folders.some((other) => other !== folder && isWithin(folder, other))) continue;
      const view = `${OWN_FOLDER}/view-${this.#layers++}`;
      withContext(`cannot make a throw-away view of ${quote(folder)}`, () => {
        this.#show(folder, view);
        bind(view, folder);
      });
    }
  }

  /** As a reboot does. */
  forgetRunFiles(): void {
    for (const { name } of [...Deno.readDirSync(RUN)]) {
      if (!this.#hostEntries.has(name)) Deno.removeSync(`${RUN}/${name}`, { recursive: true });
    }
    if (canAccess(`${LOCKS}/.`)) mountScratch(LOCKS, { mode: "1777" });
  }

  /** Linux refuses an overlay of a folder with mounts below it, and before 5.11 of any. */
  #show(folder: string, view: string): void {
    const mode = Deno.statSync(folder).mode! & PERMISSIONS;
    Deno.mkdirSync(view);
    if (this.#toCopy.has(folder) || !this.#overlay(folder, view)) {
      for (const entry of Deno.readDirSync(folder)) {
        try {
          this.#copy(entry, { from: `${folder}/${entry.name}`, to: `${view}/${entry.name}` });
        } catch (error) {
          // The command could not have read it either.
          if (!["EACCES", "ENOENT", "ENOTCONN"].includes(codeOf(error))) throw error;
        }
      }
    }
    Deno.chmodSync(view, mode);
  }

  #overlay(folder: string, view: string): boolean {
    const layers = `${OWN_FOLDER}/layers-${this.#layers++}`;
    for (const name of ["upper", "work"]) Deno.mkdirSync(`${layers}/${name}`, { recursive: true });
    // By its descriptor, since the options have no room for a comma or a colon in its name.
    const fd = openFd(folder, OPEN.PATH);
    const lower = `lowerdir=/proc/self/fd/${fd}`;
    try {
      const options = `${lower},upperdir=${layers}/upper,workdir=${layers}/work,userxattr`;
      mount("icefs", view, { type: "overlay", options });
      return true;
    } catch (error) {
      expected(error);
      return false;
    } finally {
      libc.close(fd);
    }
  }

  #copy(entry: Deno.DirEntry, { from, to }: { from: string; to: string }): void {
    if (entry.isDirectory) return this.#show(from, to);
    if (entry.isSymlink) return Deno.symlinkSync(Deno.readLinkSync(from), to);
    if (!entry.isFile) return;
    if ((this.#copiedBytes += Deno.statSync(from).size) > MAX_COPIED_BYTES) {
      throw new IcefsError(
        "EFBIG",
        `Linux allows no overlay of it, and it has over ${MAX_COPIED_BYTES / MIB} MiB to copy; ` +
          "start in a smaller folder",
      );
    }
    Deno.copyFileSync(from, to);
  }
}
