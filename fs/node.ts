/** The kinds of node that a tree is made of. */

import type { Job, Signal } from "../src/base/task.ts";

/** An answer now, or a job that will have it. A refusal is a thrown `IcefsError`. */
export type Answer<T> = T | Job<T>;

/** What a file needs to stand for a character device. */
export interface DeviceHandle {
  /** Whether a read would return at once. */
  isReadable(): boolean;
  /** Notified when that may have changed. */
  readonly changed: Signal;
  /** SEEK_END and SEEK_DATA. Other seeks show only in the position of the next read. */
  seek(to: "end" | "data"): void;
}

/** An open file. Bytes that pass through it either way are valid only until the next call. */
export interface Handle {
  /** Without it the file reads as empty, so that `grep -r` by root meets no error. */
  read?(size: number, position: number): Answer<Uint8Array>;
  write?(data: Uint8Array, position: number): Answer<number>;
  /** Called at each close of a descriptor for writing, where there is something to report then. */
  flush?(closed: { readonly byOpener: boolean }): void;
  /** Called once, when the last descriptor has gone. */
  release?(): void;
  /** Of a file that `isDevice`. */
  readonly device?: DeviceHandle;
}

export interface FileNode {
  readonly kind: "file";
  readonly mode: number;
  /** Without one it shows 0, as in debugfs. */
  readonly size?: number;
  /** It cannot seek, and only reads move its position. */
  readonly isStream?: boolean;
  /** Its handles have a `device`. */
  readonly isDevice?: boolean;
  truncate?(): void;
  open(options: { readonly nonblocking: boolean }): Handle;
}

export interface DirectoryNode {
  readonly kind: "directory";
  /** Whether its entries come and go. */
  readonly changes: boolean;
  names(): string[];
  /** Gives the same node for as long as the entry lives. */
  lookup(name: string): Node | undefined;
}

interface LinkNode {
  readonly kind: "link";
  readonly target: string;
}

export type Node = FileNode | DirectoryNode | LinkNode;

/** Makes a node when it is first needed. */
export type Entry = () => Node | undefined;
export type Entries = Readonly<Record<string, Entry>>;

/** An entry that is there while `key` gives something, with a new node for each new thing. */
export function whilePresent<K>(
  key: () => K | undefined | false,
  make: (key: K) => Node | undefined,
): Entry {
  let last: { key: K; node?: Node } | undefined;
  return () => {
    const now = key();
    if (now === undefined || now === false) last = undefined;
    else if (last?.key !== now) last = { key: now, node: make(now) };
    return last?.node;
  };
}

/** Names that start with a dot can be looked up but are not listed. */
function listed(entries: Entries, lookup: DirectoryNode["lookup"]): string[] {
  return Object.keys(entries).filter((name) => !name.startsWith(".") && lookup(name));
}

/** A directory whose entries are asked each time. */
export function changingDirectory(makeEntries: () => Entries): DirectoryNode {
  let entries: Entries | undefined;
  const lookup = (name: string): Node | undefined =>
    Object.hasOwn(entries ??= makeEntries(), name) ? entries[name]() : undefined;
  return {
    kind: "directory",
    changes: true,
    lookup,
    names: () => listed(entries ??= makeEntries(), lookup),
  };
}

export function directory(entries: Entries): DirectoryNode {
  const nodes = new Map<string, Node>();
  function lookup(name: string): Node | undefined {
    const node = nodes.get(name) ?? (Object.hasOwn(entries, name) ? entries[name]() : undefined);
    if (node) nodes.set(name, node);
    return node;
  }
  return { kind: "directory", changes: false, lookup, names: () => listed(entries, lookup) };
}

/** A directory that asks `more` for a name that it lacks. What that gives is not listed. */
export function withUnlisted(
  folder: DirectoryNode,
  more: (name: string) => Node | undefined,
): DirectoryNode {
  return { ...folder, lookup: (name) => folder.lookup(name) ?? more(name) };
}

/** One entry for each name. */
export function entriesFor<N extends string>(
  names: Iterable<N>,
  entry: (name: N) => Entry,
): Entries {
  return Object.fromEntries(Array.from(names, (name) => [name, entry(name)]));
}

export function link(target: string): LinkNode {
  return { kind: "link", target };
}
