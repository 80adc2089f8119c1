/** Telling one source from another quickly enough for every run. */

import { shortHash } from "./cache.ts";

export const DEBIAN_PACKAGE = "linux-source-6.12";
export const DEBIAN_TARBALL = `/usr/src/${DEBIAN_PACKAGE}.tar.xz`;
/** Begins the id of a folder that may be edited. Any other source is a release that stays as it is. */
export const TREE = "tree-";

/** A compressed file ends with a checksum. */
const TAIL_BYTES = 4096;

export async function treeId(path: string): Promise<string> {
  return TREE + await shortHash(Deno.realPathSync(path));
}

export async function tarballId(path: string): Promise<string> {
  using file = Deno.openSync(path);
  const { size, mtime } = file.statSync();
  const tail = new Uint8Array(TAIL_BYTES);
  file.seekSync(Math.max(0, size - TAIL_BYTES), Deno.SeekMode.Start);
  file.readSync(tail);
  return `tarball-${await shortHash(`${size} ${mtime?.getTime()}`, tail)}`;
}
