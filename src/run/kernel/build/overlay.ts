/** A tree of links to the source, with our files in it, so that the source itself stays as it is. */

import { concat, utf8 } from "../../../base/bytes.ts";
import { namesIn, RECIPE_FOLDER, removeTree, statOf } from "./cache.ts";

/** Inside the overlay, so that make names every file by a relative path. */
export const OBJECTS = "objects";
const GLUE = "arch/um/icefs";
/** What a build in the source itself leaves, and make would take for ours. */
const HIDDEN = [
  ".git",
  ".config",
  "Module.symvers",
  "include/config",
  "include/generated",
  "arch/um/include/generated",
];

type Entry = { link: string } | { bytes: Uint8Array } | { folder: true };

function ownPath(inGlue: string): string {
  return `${RECIPE_FOLDER}/glue${inGlue.slice(GLUE.length)}`;
}

/** Touches only what differs, since make goes by the files' times. */
export function makeOverlay(source: string, overlay: string): void {
  function entryAt(path: string): Entry {
    const addition = `${RECIPE_FOLDER}/append/${path}`;
    const added = statOf(addition);
    if (added?.isFile) {
      const original = Deno.readFileSync(`${source}/${path}`);
      return { bytes: concat([original, utf8("\n"), Deno.readFileSync(addition)]) };
    }
    if (path.startsWith(`${GLUE}/`)) {
      const ours = ownPath(path);
      return statOf(ours)!.isFile ? { bytes: Deno.readFileSync(ours) } : { folder: true };
    }
    const leadsToOurs = [GLUE, ...HIDDEN].some((inner) => `${inner}/`.startsWith(`${path}/`));
    return added || leadsToOurs ? { folder: true } : { link: `${source}/${path}` };
  }

  function fill(prefix: string): void {
    const pathsIn = (folder: string): string[] => namesIn(folder).map((name) => prefix + name);
    const wanted = new Set([
      ...pathsIn(prefix.startsWith(`${GLUE}/`) ? ownPath(prefix) : `${source}/${prefix}`),
      ...GLUE.replace(/[^/]*$/, "") === prefix ? [GLUE] : [],
    ]).difference(new Set([...HIDDEN, OBJECTS]));
    for (const path of pathsIn(`${overlay}/${prefix}`)) {
      if (!wanted.has(path) && path !== OBJECTS) removeTree(`${overlay}/${path}`);
    }
    for (const path of wanted) {
      const entry = entryAt(path);
      put(`${overlay}/${path}`, entry);
      if ("folder" in entry) fill(`${path}/`);
    }
  }

  put(overlay, { folder: true });
  fill("");
}

function put(path: string, entry: Entry): void {
  if (isThere(path, entry)) return;
  removeTree(path);
  if ("link" in entry) Deno.symlinkSync(entry.link, path);
  else if ("bytes" in entry) Deno.writeFileSync(path, entry.bytes);
  else Deno.mkdirSync(path);
}

function isThere(path: string, entry: Entry): boolean {
  try {
    if ("link" in entry) return Deno.readLinkSync(path) === entry.link;
    const info = Deno.lstatSync(path);
    if ("folder" in entry) return info.isDirectory;
    return info.isFile && Deno.readFileSync(path).toHex() === entry.bytes.toHex();
  } catch {
    return false;
  }
}
