/** Cards behind a FUSE mount, from the checks before it to the unmount. */

import { type Mount, mountOn } from "./fuse/libfuse.ts";
import { icefsMounts, mountRefusal, prepareMountpoint } from "./fuse/mountpoint.ts";
import { Session } from "./fuse/session.ts";
import { cardTree } from "./tree.ts";
import { quote, UsageError } from "../src/base/errors.ts";
import { neverFired } from "../src/machine/given-faults.ts";
import { Machine } from "../src/machine/machine.ts";
import { type CardOptions, checkOptions } from "../src/machine/options.ts";
import { machineNotices } from "../src/machine/start-notices.ts";
import { EventLoop } from "../src/os/event-loop.ts";
import { libc, OPEN, openFd, POLL } from "../src/os/libc.ts";
import { MOUNT_TABLE } from "../src/os/mount-table.ts";
import { liveSurroundings, templateReaderFor } from "../src/machine/surroundings.ts";

const MOUNT_OPTIONS = "fsname=icefs,subtype=icefs,default_permissions";

export interface Mounted {
  /** The folder's real path. */
  readonly path: string;
  readonly addresses: readonly string[];
  /** Serves until `stop` or an unmount from outside, and then cleans up. */
  run(): Promise<void>;
  stop(): void;
}

/** The real path of a folder or, if it has yet to be made, of the nearest one above it. */
function nearestRealPath(folder: string): string {
  try {
    return Deno.realPathSync(folder);
  } catch {
    const parent = folder.replace(/[^/]+\/*$/, "") || ".";
    return parent === folder ? "" : nearestRealPath(parent);
  }
}

/** The server would wait for itself if it had to read or write below its own mount. */
function checkOutside(path: string, folders: (string | undefined)[]): void {
  for (const folder of folders) {
    if (folder !== undefined && `${nearestRealPath(folder)}/`.startsWith(`${path}/`)) {
      throw new UsageError(
        `${quote(folder)} would be hidden by the mount; use a folder outside ${quote(path)}`,
      );
    }
  }
}

export async function mountCards(
  folder: string,
  options: CardOptions,
  { allowOther = false, beforeMount }: { allowOther?: boolean; beforeMount?: () => void } = {},
): Promise<Mounted> {
  checkOptions(options);
  const path = prepareMountpoint(folder, { allowOther });
  checkOutside(path, [options.state, options.firmwarePath]);
  const surroundings = { ...liveSurroundings(), readTemplates: await templateReaderFor(options) };
  const machine = new Machine(options, surroundings);
  let mount: Mount | undefined;
  try {
    beforeMount?.();
    mount = mountOn(path, `${MOUNT_OPTIONS}${allowOther ? ",allow_other" : ""}`);
    if (!mount) throw mountRefusal(path);
  } catch (error) {
    machine.close();
    throw error;
  }

  // Cards are probed when first used, so where the options can spoil a probe the first is used now.
  if (
    [options.set, options.firmwarePath, options.failAtBoot].some((given) => given !== undefined)
  ) {
    machine.functions.values().next().value!();
    machineNotices(machine, options).forEach(surroundings.notice);
  }
  const loop = new EventLoop(surroundings.clock);
  const owner = { uid: libc.getuid(), gid: libc.getgid() };
  const session = new Session({ fd: mount.fd, loop, root: cardTree(machine.functions), owner });
  machine.changes.listen(() => session.refresh());
  // After `umount -l` the kernel keeps the connection for as long as any file is open.
  const table = openFd(MOUNT_TABLE, OPEN.READ);
  const id = icefsMounts(path).at(-1);
  const isMounted = (): boolean => icefsMounts().some((other) => other === id);
  loop.watch(table, POLL.PRI, () => isMounted() || loop.stop());

  return {
    path,
    addresses: [...machine.functions.keys()],
    stop: () => loop.stop(),
    async run(): Promise<void> {
      try {
        await loop.run();
      } finally {
        neverFired(machine.unfired()).forEach(surroundings.notice);
        machine.close();
        session.close();
        mount.close({ unmount: isMounted() });
        libc.close(table);
      }
    },
  };
}
