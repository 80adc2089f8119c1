/** What stands for /lib/firmware. */

import { fromLatin1 } from "../base/bytes.ts";
import { codeOf, expected, IcefsError, quote, withContext } from "../base/errors.ts";
import { DDP_FOLDER } from "../driver/probe.ts";
import { unxz, unzstd } from "./decompress.ts";
import { readWhole } from "../os/files.ts";

/** In the order in which the kernel tries them. */
const FORMS: readonly [string, (bytes: Uint8Array) => Uint8Array][] = [["", (bytes) => bytes], [
  ".zst",
  unzstd,
], [".xz", unxz]];
const DDP_FILE = /^(ice(?:-[\da-f]{16})?\.pkg)(?:\.zst|\.xz)?$/;

function missing(name: string): IcefsError {
  return new IcefsError("ENOENT", `there is no firmware file ${quote(name)}`);
}

/** `name` has one character for each byte, as the driver's strings do. */
function search(name: string, folders: readonly string[]): Uint8Array {
  for (const folder of folders) {
    for (const [suffix, unpack] of FORMS) {
      const path = `${folder}/${new TextDecoder().decode(fromLatin1(name))}${suffix}`;
      try {
        return withContext(`cannot load ${quote(path)}`, () => {
          const { isFile, size } = Deno.statSync(path);
          if (!isFile || size === 0) {
            throw new IcefsError("EINVAL", "it is empty, or no regular file");
          }
          return unpack(readWhole(path));
        });
      } catch (error) {
        if (codeOf(error) !== "ENOENT" && codeOf(error) !== "ENOTDIR") throw error;
      }
    }
  }
  throw missing(name);
}

export class FirmwareFiles {
  readonly #folders: string[] = [];
  /** The DDP packages as they were at the start, for cards that are probed when first used. */
  readonly #atStart = new Map<string, Uint8Array | IcefsError>();

  constructor(folder: string | undefined) {
    if (folder === undefined) return;
    withContext(`cannot use ${quote(folder)} as the firmware path`, () => {
      this.#folders.push(Deno.realPathSync(folder));
      if (!Deno.statSync(folder).isDirectory) {
        throw new IcefsError(
          "ENOTDIR",
          `give the folder that holds ${DDP_FOLDER}/ice.pkg, not a file`,
        );
      }
    });
    let entries: Deno.DirEntry[] = [];
    try {
      entries = [...Deno.readDirSync(`${folder}/${DDP_FOLDER}`)];
    } catch {
      // No packages: the driver will say so, and go into safe mode.
    }
    for (const entry of entries) {
      const file = DDP_FILE.exec(entry.name)?.[1];
      if (!file) continue;
      const name = `${DDP_FOLDER}/${file}`;
      try {
        this.#atStart.set(name, this.load(name));
      } catch (error) {
        this.#atStart.set(name, expected(error));
      }
    }
  }

  load(name: string, alsoIn: readonly string[] = []): Uint8Array {
    return search(name, [...this.#folders, ...alsoIn]);
  }

  loadAsAtStart(name: string): Uint8Array {
    const found = this.#atStart.get(name) ?? missing(name);
    if (found instanceof IcefsError) throw found;
    return found;
  }
}
