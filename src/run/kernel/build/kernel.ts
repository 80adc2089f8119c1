/** Finds the kernel for a run. What it takes to build one is loaded only if there is none. */

import { quote, UsageError } from "../../../base/errors.ts";
import { shellWord, warn } from "../../../os/output.ts";
import { cacheFolder, type Kernel, kernelIn, namesIn, recipeHash, statOf } from "./cache.ts";
import { DEBIAN_TARBALL, tarballId, TREE, treeId } from "./identity.ts";

export type { Kernel };

export async function findKernel({ kernelDir }: { kernelDir?: string } = {}): Promise<Kernel> {
  if (kernelDir !== undefined) return await kernelOf(kernelDir);
  const kernel = await defaultKernel();
  if (kernel) return kernel;
  warn("--kernel needs a Linux kernel, which is built now and kept for later runs");
  const [{ buildKernel }, { defaultSource }] = await Promise.all([
    import("./builder.ts"),
    import("./source.ts"),
  ]);
  return await buildKernel(await defaultSource());
}

/** That of Debian's source where it is installed, and elsewhere the last one built from a release. */
export async function defaultKernel(): Promise<Kernel | undefined> {
  const [cache, recipe] = [cacheFolder(), await recipeHash()];
  if (statOf(DEBIAN_TARBALL)) {
    return kernelIn(`${cache}/${await tarballId(DEBIAN_TARBALL)}-${recipe}`);
  }
  const builtAt = ({ linux }: Kernel): number => Number(Deno.statSync(linux).mtime);
  return namesIn(cache).filter((name) => !name.startsWith(TREE) && name.endsWith(`-${recipe}`))
    .flatMap((name) => kernelIn(`${cache}/${name}`) ?? [])
    .sort((a, b) => builtAt(b) - builtAt(a))[0];
}

/** `folder` holds a kernel, or is the source tree that one was built from. */
async function kernelOf(folder: string): Promise<Kernel> {
  const refusal = (reason: string): UsageError =>
    new UsageError(`cannot use ${quote(folder)} as --kernel-dir: ${reason}`);
  if (!statOf(folder)?.isDirectory) throw refusal("there is no such folder");
  const recipe = await recipeHash();
  const kernel = kernelIn(Deno.realPathSync(folder)) ??
    kernelIn(`${cacheFolder()}/${await treeId(folder)}-${recipe}`);
  if (kernel?.recipe === recipe) return kernel;
  if (kernel) {
    throw refusal(`another version of icefs built it, from ${kernel.source}; build it again`);
  }
  throw refusal(
    statOf(`${folder}/Kconfig`)
      ? `build it first, with: icefs kernel build --source ${shellWord(folder)}`
      : 'it holds no kernel that "icefs kernel build" made',
  );
}
