/** What a run's /sys takes from the host's. */

import { directory, type DirectoryNode, type Entries, entriesFor, link } from "../node.ts";

/** The launcher mounts the host's /sys here, read-only. */
export const HOST = "/sys/.host";

export function hostEntries(path: string, wanted: (name: string) => boolean = () => true): Entries {
  let names: string[] = [];
  try {
    names = Array.from(Deno.readDirSync(`/sys${path}`), ({ name }) => name);
  } catch {
    // The host has no such folder, so there is nothing to pass through.
  }
  return entriesFor(names.filter(wanted).sort(), (name) => () => link(`${HOST}${path}/${name}`));
}

export function overlay(path: string, own: Entries): DirectoryNode {
  return directory({ ...hostEntries(path), ...own });
}

/** The processors of node 0, where the cards are: as a list such as `0-3`, and as a mask. */
export function localCpus(): { list: string; mask: string } {
  const read = (name: string): string =>
    Deno.readTextFileSync(`/sys/devices/system/node/node0/${name}`).trim();
  try {
    return { list: read("cpulist"), mask: read("cpumap") };
  } catch {
    // A kernel without NUMA.
    const count = navigator.hardwareConcurrency;
    return {
      list: count > 1 ? `0-${count - 1}` : "0",
      mask: (2n ** BigInt(count) - 1n).toString(16).replace(/\B(?=(.{8})+$)/g, ","),
    };
  }
}
