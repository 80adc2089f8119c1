/** `icefs kernel build`. */

import { print, shellWord, warn } from "../os/output.ts";
import { buildKernel, checkKernelDir, copyKernel } from "../run/kernel/build/builder.ts";
import { defaultKernel } from "../run/kernel/build/kernel.ts";
import { defaultSource, sourceAt } from "../run/kernel/build/source.ts";

export async function build(
  { source, kernelDir, jobs }: { source?: string; kernelDir?: string; jobs?: number },
): Promise<void> {
  if (kernelDir !== undefined) checkKernelDir(kernelDir);
  const kernel = source === undefined
    ? await defaultKernel() ?? await buildKernel(await defaultSource(), { jobs })
    : await buildKernel(await sourceAt(source), { jobs });
  if (kernelDir !== undefined) copyKernel(kernel, kernelDir);
  const folder = kernelDir ?? kernel.folder;
  if (folder !== (await defaultKernel())?.folder) {
    warn(`to use it, run: icefs run --kernel --kernel-dir ${shellWord(folder)}`);
  }
  print(`${folder}\n`);
}
