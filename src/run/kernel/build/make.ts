/** The steps that the kernel's own makefiles take. */

import { IcefsError } from "../../../base/errors.ts";
import { printError, warn } from "../../../os/output.ts";
import { RECIPE_FOLDER, removeTree, statOf } from "./cache.ts";
import { OBJECTS } from "./overlay.ts";
import { runProgram } from "./programs.ts";
import { Progress } from "./progress.ts";

const SERIES = "6.12";
/** Of a whole build, as measured: see docs/performance.md. */
const FILES = 950;
const CPU_MS_PER_FILE = 550;

/** Builds the overlay, leaves `linux` and `lib/modules` in `staging`, and returns the release. */
export async function makeKernel(
  overlay: string,
  { staging, jobs, isTree }: { staging: string; jobs: number; isTree: boolean },
): Promise<string> {
  const objects = `${overlay}/${OBJECTS}`;
  // The user's own CFLAGS, KBUILD_OUTPUT and the like are meant for other builds.
  const env = {
    KBUILD_BUILD_USER: "icefs",
    KBUILD_BUILD_HOST: "icefs",
    TMPDIR: objects,
    ICEFS_IS_TREE: isTree ? "1" : "",
  };
  const make = (action: string, words: string[], onLine?: (line: string) => void) =>
    runProgram(["make", `-j${jobs}`, "ARCH=um", `O=${OBJECTS}`, ...words], {
      action: `${action} the kernel`,
      cwd: overlay,
      env,
      onLine,
      onComplaints: (text) => text && printError(`\n${text}`),
    });

  checkSeries(overlay);
  Deno.mkdirSync(objects, { recursive: true });
  const left = FILES - keepWholeObjects(objects);
  {
    const isUpdate = statOf(`${objects}/linux`) !== undefined;
    using progress = isUpdate
      ? new Progress("compiling what has changed", { total: 0 })
      : new Progress("compiling the kernel", {
        total: left,
        expectedMs: Math.max(1, left) * CPU_MS_PER_FILE /
          Math.min(jobs, navigator.hardwareConcurrency),
      });
    Deno.copyFileSync(`${RECIPE_FOLDER}/config`, `${objects}/icefs.config`);
    await make("configure", ["KCONFIG_ALLCONFIG=icefs.config", "allnoconfig"]);
    checkOptions(objects);
    await make("compile", ["linux", "modules"], (line) => {
      if (/^ {2}(HOST)?CC /.test(line)) progress.advance(1);
    });
  }

  removeTree(staging);
  await make("install", [`INSTALL_MOD_PATH=${staging}`, "INSTALL_MOD_STRIP=1", "modules_install"]);
  const release = Deno.readTextFileSync(`${objects}/include/config/kernel.release`).trim();
  removeTree(`${staging}/lib/modules/${release}/build`);
  Deno.copyFileSync(`${objects}/linux`, `${staging}/linux`);
  return release;
}

function checkSeries(overlay: string): void {
  const makefile = Deno.readTextFileSync(`${overlay}/Makefile`);
  const series = /^VERSION = (\d+)\s+PATCHLEVEL = (\d+)/m.exec(makefile)?.slice(1).join(".");
  if (series === SERIES) return;
  warn(`this is Linux ${series ?? "of no known version"}, and icefs's glue is made for ${SERIES}`);
}

/** Kconfig drops an option without a word if it does not know it, or what it needs is off. */
function checkOptions(objects: string): void {
  const options = (name: string): Set<string> =>
    new Set(Deno.readTextFileSync(`${objects}/${name}`).match(/^CONFIG_.*/gm));
  const dropped = [...options("icefs.config").difference(options(".config"))];
  if (dropped.includes("CONFIG_ICE=m")) {
    throw new IcefsError("EINVAL", "this source cannot build the ice driver for User-Mode Linux");
  }
  if (dropped.length > 0) warn(`this source does not take ${dropped.join(", ")}`);
}

/**
 * Counts the objects of earlier builds. A compiler that was killed may have left half of one, which
 * make would trust. It is newer than the record of its command, which is written last.
 */
function keepWholeObjects(folder: string): number {
  let count = 0;
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    const path = `${folder}/${name}`;
    const record = !isDirectory && /\.(k?o|a|gch)$/.test(name) && statOf(`${folder}/.${name}.cmd`);
    if (isDirectory) count += keepWholeObjects(path);
    else if (record && Deno.statSync(path).mtime! > record.mtime!) Deno.removeSync(path);
    else if (record && name.endsWith(".o")) count++;
  }
  return count;
}
