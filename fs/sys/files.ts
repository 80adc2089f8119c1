/** The kinds of file that sysfs has. */

import { IcefsError, quote } from "../../src/base/errors.ts";
import { once } from "../../src/base/once.ts";
import { type Attribute, attribute, type Scope } from "../attribute.ts";
import {
  type DirectoryNode,
  type Entries,
  entriesFor,
  type Entry,
  type FileNode,
  link,
  withUnlisted,
} from "../node.ts";
import type { Kernel } from "./kernel.ts";

/** What sysfs gives as the size of any text file. */
const PAGE = 4096;
const UEVENT_ACTION = /^(add|remove|change|move|online|offline|bind|unbind)( |\n?\0?$)/;

/** `write` gets its text as it came. */
export function sysFile(scope: Scope, parts: Pick<Attribute, "read" | "write">): Entry {
  return once(() => attribute(scope, { ...parts, exact: true, size: PAGE }));
}

/** A value and a newline. */
export function text(scope: Scope, read: () => string | number): Entry {
  return sysFile(scope, { read: () => `${read()}\n` });
}

export function fixedTexts(scope: Scope, values: Record<string, string | number>): Entries {
  return entriesFor(Object.keys(values), (name) => text(scope, () => values[name]));
}

export function binary(size: number, read: () => Uint8Array): FileNode {
  return {
    kind: "file",
    mode: 0o444,
    size,
    open: () => ({ read: (length, offset) => read().subarray(offset, offset + length) }),
  };
}

/** A relative link, as all in sysfs are. Both paths are below /sys, and `folder` holds the link. */
export function linkFrom(folder: string, target: string): Entry {
  const [from, to] = [folder.split("/"), target.split("/")];
  let shared = 0;
  while (shared < to.length - 1 && from[shared] === to[shared]) shared++;
  return once(() => link("../".repeat(from.length - shared) + to.slice(shared).join("/")));
}

/** A `uevent` file. That of a bus, a driver or a module has no variables, and cannot be read. */
export function uevent(kernel: Kernel, variables?: () => string[]): Entry {
  return sysFile(kernel, {
    read: variables && (() => variables().map((line) => `${line}\n`).join("")),
    write(action) {
      if (!UEVENT_ACTION.test(action)) {
        throw new IcefsError("EINVAL", `${quote(action)} is no action, such as "add" or "change"`);
      }
      kernel.notModelled("sending a uevent");
    },
  });
}

/** Whoever looks for one of `lacks`, which a real host has here, is told why it is missing. */
export function withLacks(
  directory: DirectoryNode,
  { kernel, owner, lacks }: { kernel: Kernel; owner: string; lacks: readonly string[] },
): DirectoryNode {
  return withUnlisted(directory, (name) => {
    if (lacks.includes(name)) kernel.notModelled(`${owner}'s ${quote(name)} in /sys`);
    return undefined;
  });
}
