/** Where built kernels are kept, and how one is known again. */

import { concat, utf8 } from "../../../base/bytes.ts";
import { IcefsError } from "../../../base/errors.ts";
import { pathOf } from "../../../os/program.ts";

/** Our part of the kernel: `config`, `glue/` and `append/`. */
export const RECIPE_FOLDER = pathOf(new URL("../../../../kernel", import.meta.url));
/** In a kernel's folder. It says what is there, and is empty while that is being replaced. */
export const STAMP = "icefs-kernel.json";

export interface Kernel {
  readonly folder: string;
  /** The program to start. */
  readonly linux: string;
  /** Stands for /lib/modules. */
  readonly modules: string;
  /** What `uname -r` prints. */
  readonly release: string;
}

export interface Stamp {
  readonly release: string;
  readonly recipe: string;
  readonly source: string;
}

export function cacheFolder(): string {
  const [cache, home] = [Deno.env.get("XDG_CACHE_HOME"), Deno.env.get("HOME")];
  if (cache?.startsWith("/")) return `${cache}/icefs/kernel`;
  if (home?.startsWith("/")) return `${home}/.cache/icefs/kernel`;
  throw new IcefsError("ENOENT", "there is no place for the kernel: set HOME or XDG_CACHE_HOME");
}

export async function shortHash(...parts: (string | Uint8Array)[]): Promise<string> {
  const bytes = concat(parts.map((part) => typeof part === "string" ? utf8(`${part}\0`) : part));
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes.slice()), 0, 6).toHex();
}

/** Undefined if there is nothing that we may see at this path. */
export function statOf(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch {
    return undefined;
  }
}

/** In order, and none if it is no folder. */
export function namesIn(folder: string): string[] {
  if (!statOf(folder)?.isDirectory) return [];
  return Array.from(Deno.readDirSync(folder), ({ name }) => name).sort();
}

export function removeTree(path: string): void {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** Changes whenever our part of the kernel does. */
export function recipeHash(): Promise<string> {
  const contents = (name: string): (string | Uint8Array)[] => {
    const path = `${RECIPE_FOLDER}/${name}`;
    return Deno.statSync(path).isDirectory
      ? namesIn(path).flatMap((inner) => contents(`${name}/${inner}`))
      : [name, Deno.readFileSync(path)];
  };
  return shortHash(...["config", "glue", "append"].flatMap(contents));
}

/** Undefined unless a whole kernel is there. */
export function kernelIn(folder: string): (Kernel & Stamp) | undefined {
  try {
    const stamp: Stamp = JSON.parse(Deno.readTextFileSync(`${folder}/${STAMP}`));
    const kernel = { ...stamp, folder, linux: `${folder}/linux`, modules: `${folder}/lib/modules` };
    return statOf(kernel.linux) && statOf(`${kernel.modules}/${stamp.release}`) && kernel;
  } catch {
    return undefined;
  }
}
