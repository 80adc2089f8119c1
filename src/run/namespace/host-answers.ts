/** What a run makes of the calls in `HOST_CALLS`. */

import type { DirectoryNode, Node } from "../../../fs/node.ts";
import type { Kernel } from "../../../fs/sys/kernel.ts";
import { concat, cString } from "../../base/bytes.ts";
import { expected, IcefsError } from "../../base/errors.ts";
import { Layout } from "../../base/layout.ts";
import type { Call } from "./call.ts";
import { followLinks } from "./links.ts";
import { NUMBER } from "./syscalls.ts";

const PAGE_BYTES = 4096;
const INTERFACE_NAME_BYTES = 16;
const MAGIC = { sysfs: 0x62656572, debugfs: 0x64626720 } as const;
const STATFS = new Layout(120, {
  type: [0, 8],
  blockSize: [8, 8],
  nameLength: [64, 8],
  fragmentSize: [72, 8],
  flags: [80, 8],
});
/** Valid, with nosuid, nodev, noexec and relatime. */
const MOUNT_FLAGS = 0x102e;

/** The page after its end may not be there. */
function textAt(call: Call, address: number): string {
  const first = call.read(address, PAGE_BYTES - address % PAGE_BYTES);
  if (first.includes(0)) return cString(first);
  return cString(concat([first, call.read(address + first.length, PAGE_BYTES)]));
}

/** Throws for a path that is not in our tree, or that leads out of it. */
function resolveInTree(root: DirectoryNode, path: string): string {
  return followLinks(path, (step) => {
    const [top, ...names] = step.split("/").slice(1);
    const node = names.reduce<Node | undefined>(
      (parent, name) => parent?.kind === "directory" ? parent.lookup(name) : undefined,
      root,
    );
    if (top !== "sys" || !node || names[0] === ".host") throw new IcefsError("ENOENT", "");
    return node.kind === "link" ? node.target : undefined;
  });
}

/** udev and libsensors take /sys for real only if it has the magic number of sysfs. */
function statfs(call: Call, root: DirectoryNode): number | undefined {
  let path = call.number === NUMBER.fstatfs
    ? call.describeFd(call.int(0))
    : textAt(call, call.long(0));
  if (path && call.number === NUMBER.statfs && !path.startsWith("/")) {
    path = `${call.workingFolder}/${path}`;
  }
  if (!path?.startsWith("/")) return undefined;
  const real = resolveInTree(root, path);
  if (real === "/") return undefined;
  const type = `${real}/`.startsWith("/sys/kernel/debug/") ? MAGIC.debugfs : MAGIC.sysfs;
  const sizes = { blockSize: PAGE_BYTES, fragmentSize: PAGE_BYTES, nameLength: 255 };
  call.write(call.long(1), STATFS.encode({ type, ...sizes, flags: MOUNT_FLAGS }));
  return 0;
}

/** `ip` too asks by ioctl, once route netlink has not known the name. */
function noticeLack(call: Call, { devices, notModelled }: Kernel): void {
  if (call.number === NUMBER.delete_module) {
    if (textAt(call, call.long(0)) === "ice") notModelled("unloading the module ice");
    return;
  }
  const name = cString(call.read(call.long(2), INTERFACE_NAME_BYTES));
  const device = devices.find(({ netdev, altName }) => name === netdev || name === altName);
  if (device?.driver?.hasNetdev) notModelled(`a card's interface for "ip" and the like`);
}

/** Gives undefined for a call that the kernel is to carry out. */
export function answerHostCall(
  call: Call,
  { kernel, root }: { kernel: Kernel; root: DirectoryNode },
): number | undefined {
  try {
    if (call.number === NUMBER.statfs || call.number === NUMBER.fstatfs) {
      return statfs(call, root);
    }
    noticeLack(call, kernel);
  } catch (error) {
    // The kernel has its own answer to a bad pointer or another's path.
    expected(error);
  }
}
