/**
 * Builds a kernel. Each source has one work folder, whose objects serve every later build. It may
 * be stopped at any moment: nothing counts as done until it has been renamed into place.
 */

import { utf8 } from "../../../base/bytes.ts";
import { IcefsError, quote, UsageError, withContext } from "../../../base/errors.ts";
import { replaceFile } from "../../../os/files.ts";
import { warn } from "../../../os/output.ts";
import {
  cacheFolder,
  type Kernel,
  kernelIn,
  namesIn,
  recipeHash,
  removeTree,
  STAMP,
  type Stamp,
  statOf,
} from "./cache.ts";
import { TREE } from "./identity.ts";
import { takeLock } from "./lock.ts";
import { makeKernel } from "./make.ts";
import { makeOverlay } from "./overlay.ts";
import { requirePrograms } from "./programs.ts";
import type { Source } from "./source.ts";

export async function buildKernel(
  source: Source,
  { jobs = navigator.hardwareConcurrency }: { jobs?: number } = {},
): Promise<Kernel> {
  const [cache, recipe] = [cacheFolder(), await recipeHash()];
  const folder = `${cache}/${source.id}-${recipe}`;
  // Only make can tell whether a tree has been edited.
  const isTree = source.id.startsWith(TREE);
  const finished = () => isTree ? undefined : kernelIn(folder);
  if (finished()) return finished()!;

  await requirePrograms(source.needs);
  const work = makeWorkFolder(`${cache}/work/${source.id}`);
  using _lock = await takeLock(`${work}/lock`);
  if (finished()) return finished()!;

  const [overlay, staging] = [`${work}/overlay`, `${work}/staging`];
  const tree = await source.open(work);
  withContext(`cannot build from ${quote(source.name)}`, () => makeOverlay(tree, overlay));
  const release = await makeKernel(overlay, { staging, jobs, isTree });
  publish(folder, { release, recipe, source: source.name }, (name, to) => {
    Deno.renameSync(`${staging}/${name}`, to);
  });
  warn(`Linux ${release} is built`);
  return kernelIn(folder)!;
}

function makeWorkFolder(path: string): string {
  const work = withContext(`cannot make ${quote(path)}`, () => {
    Deno.mkdirSync(path, { recursive: true });
    return Deno.realPathSync(path);
  });
  if (!/[^\w/.@+~\u0080-\uffff-]/.test(work)) return work;
  throw new IcefsError(
    "EINVAL",
    `Linux cannot be built in ${quote(work)}, since its makefiles split a path at spaces and ` +
      "punctuation; set XDG_CACHE_HOME to a folder with a plain name",
  );
}

/** Throws unless a kernel can be put into this folder with no loss of the user's files. */
export function checkKernelDir(folder: string): void {
  const isOurs = statOf(`${folder}/${STAMP}`) || !statOf(folder) ||
    (statOf(folder)!.isDirectory && namesIn(folder).length === 0);
  if (isOurs) return;
  throw new UsageError(
    `cannot use ${quote(folder)} as --kernel-dir: give an empty folder, or one that icefs made`,
  );
}

export function copyKernel(kernel: Kernel, folder: string): void {
  const copy = (from: string, to: string): void => {
    if (!Deno.statSync(from).isDirectory) return Deno.copyFileSync(from, to);
    Deno.mkdirSync(to);
    for (const name of namesIn(from)) copy(`${from}/${name}`, `${to}/${name}`);
  };
  if (statOf(folder) && Deno.realPathSync(folder) === Deno.realPathSync(kernel.folder)) return;
  const { release, recipe, source } = kernelIn(kernel.folder)!;
  publish(folder, { release, recipe, source }, (name, to) => copy(`${kernel.folder}/${name}`, to));
}

function publish(folder: string, stamp: Stamp, bring: (name: string, to: string) => void): void {
  withContext(`cannot put the kernel into ${quote(folder)}`, () => {
    Deno.mkdirSync(folder, { recursive: true });
    Deno.writeTextFileSync(`${folder}/${STAMP}`, "");
    for (const name of ["linux", "lib"]) {
      removeTree(`${folder}/${name}`);
      bring(name, `${folder}/${name}`);
    }
    replaceFile(`${folder}/${STAMP}`, utf8(`${JSON.stringify(stamp)}\n`));
  });
}
