/** The numbers by which the kernel knows nodes, and the attributes that users may change. */

import { IcefsError } from "../../src/base/errors.ts";
import type { DirectoryNode, Node } from "../node.ts";

const TYPE = { file: 0o100000, directory: 0o040000, link: 0o120000 } as const;
const ROOT = 1;

export interface Owner {
  readonly uid: number;
  readonly gid: number;
}

export interface Inode {
  readonly number: number;
  readonly node: Node;
  readonly path: string;
  readonly parent?: Inode;
  children?: Map<string, Inode>;
  /** Its entry has gone from the tree. */
  removed: boolean;
  openCount: number;
  mode: number;
  uid: number;
  gid: number;
  size: number;
  atime: number;
  mtime: number;
}

/**
 * The kernel caches entries, and telling it to drop one can deadlock a server with one thread. So a
 * removed inode only has its attributes invalidated, and answers ESTALE when they are asked for:
 * the kernel then looks the whole path up again. Numbers are never used twice.
 */
export class Inodes {
  readonly #all = new Map<number, Inode>();
  readonly #changing = new Set<Inode>();
  readonly #owner: Owner;
  readonly #createdSeconds = Math.floor(Date.now() / 1000);
  #next = ROOT;

  constructor(root: DirectoryNode, owner: Owner) {
    this.#owner = owner;
    this.#add(root, "");
  }

  /** A removed file stays known for as long as it is open. */
  get(number: number): Inode {
    const inode = this.#all.get(number);
    if (!inode) throw new IcefsError("ESTALE", "");
    return inode;
  }

  pathOf(number: number): string | undefined {
    return this.#all.get(number)?.path;
  }

  lookup(parent: Inode, name: string): Inode | undefined {
    const node = parent.node.kind === "directory" ? parent.node.lookup(name) : undefined;
    const known = parent.children?.get(name);
    if (!node || known?.node === node) return node && known;
    if (known) this.#remove(known, []);
    const inode = this.#add(node, parent.path === "" ? name : `${parent.path}/${name}`, parent);
    (parent.children ??= new Map()).set(name, inode);
    if ((parent.node as DirectoryNode).changes) this.#changing.add(parent);
    return inode;
  }

  /** Drops the inodes whose entries have gone, and returns them. */
  sweep(): Inode[] {
    const removed: Inode[] = [];
    for (const parent of this.#changing) {
      for (const [name, child] of parent.children ?? []) {
        if ((parent.node as DirectoryNode).lookup(name) === child.node) continue;
        parent.children!.delete(name);
        this.#remove(child, removed);
      }
    }
    return removed;
  }

  closed(inode: Inode): void {
    if (--inode.openCount === 0 && inode.removed) this.#all.delete(inode.number);
  }

  #add(node: Node, path: string, parent?: Inode): Inode {
    const permissions = node.kind === "file" ? node.mode : node.kind === "link" ? 0o777 : 0o755;
    const inode = {
      number: this.#next++,
      node,
      path,
      parent,
      removed: false,
      openCount: 0,
      mode: TYPE[node.kind] | permissions,
      ...this.#owner,
      size: node.kind === "file" ? node.size ?? 0 : 0,
      atime: this.#createdSeconds,
      mtime: this.#createdSeconds,
    };
    this.#all.set(inode.number, inode);
    return inode;
  }

  #remove(inode: Inode, removed: Inode[]): void {
    inode.removed = true;
    removed.push(inode);
    if (inode.openCount === 0) this.#all.delete(inode.number);
    this.#changing.delete(inode);
    for (const child of inode.children?.values() ?? []) this.#remove(child, removed);
  }
}
