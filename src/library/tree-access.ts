/** Does to the tree what `ls`, `cat` and `cp` do to a mount, with no FUSE in between. */

import type { Answer, DirectoryNode, Node } from "../../fs/node.ts";
import { OpenFile } from "../../fs/open-file.ts";
import { concat, MIB } from "../base/bytes.ts";
import { IcefsError, quote } from "../base/errors.ts";
import { Job, type Task, waitFor } from "../base/task.ts";

function find(root: DirectoryNode, path: string): Node {
  let node: Node | undefined = root;
  for (const name of path.split("/").filter((part) => part !== "" && part !== ".")) {
    if (node.kind !== "directory") {
      throw new IcefsError("ENOTDIR", `a part of ${quote(path)} is no folder`);
    }
    node = node.lookup(name);
    if (!node) throw new IcefsError("ENOENT", `there is no ${quote(path)}`);
  }
  return node;
}

function open(root: DirectoryNode, path: string, write: boolean): OpenFile {
  const node = find(root, path);
  if (node.kind !== "file") throw new IcefsError("EISDIR", `${quote(path)} is a folder`);
  return new OpenFile(node, { write, nonblocking: false });
}

function* awaited<T>(answer: Answer<T>): Task<T> {
  if (!(answer instanceof Job)) return answer;
  yield* waitFor({ signal: answer.changed, until: () => answer.done });
  return answer.result();
}

export function listFolder(root: DirectoryNode, path: string): string[] {
  const node = find(root, path);
  if (node.kind !== "directory") throw new IcefsError("ENOTDIR", `${quote(path)} is no folder`);
  return node.names();
}

export function* readFile(root: DirectoryNode, path: string): Task<Uint8Array> {
  const file = open(root, path, false);
  const parts: Uint8Array[] = [];
  try {
    do parts.push((yield* awaited(file.read(MIB))).slice()); while (parts.at(-1)!.length > 0);
  } finally {
    file.handle.release?.();
  }
  return concat(parts);
}

export function* writeFile(root: DirectoryNode, path: string, data: Uint8Array): Task {
  const file = open(root, path, true);
  try {
    yield* awaited(file.write(data));
    file.handle.flush?.({ byOpener: true });
  } finally {
    file.handle.release?.();
  }
}
