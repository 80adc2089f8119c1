/** `icefs firmware build` and `icefs firmware ddp`. */

import { quote, UsageError, withContext } from "../base/errors.ts";
import { buildDdp } from "../formats/ddp.ts";
import { DEFAULT_VERSIONS, isDdpKey, normalizeVersions } from "../formats/versions.ts";
import { replaceFile } from "../os/files.ts";
import { type FirmwareOptions, makeFirmware } from "../machine/firmware-build.ts";
import { readTemplates } from "../machine/templates.ts";
import { print, warn } from "../os/output.ts";

/** A file of ours is replaced whole. Anything else that is there, such as `nvm/update`, is written to. */
function save(path: string, bytes: Uint8Array): void {
  let existing: Deno.FileInfo | undefined;
  try {
    existing = Deno.lstatSync(path);
  } catch {
    // It is new, or the write will say what is wrong.
  }
  if (existing && (!existing.isFile || existing.size === 0)) Deno.writeFileSync(path, bytes);
  else replaceFile(path, bytes, `${path}.${Deno.pid}.new`);
}

function deliver(output: string, make: () => Uint8Array, { makesFolders = false } = {}): void {
  if (output === "-" && Deno.stdout.isTerminal()) {
    throw new UsageError("a package is binary; give -o a file, or redirect it");
  }
  const bytes = make();
  if (output === "-") return print(bytes);
  withContext(`cannot write ${quote(output)}`, () => {
    const folder = output.slice(0, output.lastIndexOf("/") + 1);
    if (makesFolders && folder !== "") Deno.mkdirSync(folder, { recursive: true });
    save(output, bytes);
  });
}

export function build({ output, ...options }: FirmwareOptions & { output: string }): void {
  deliver(output, () => makeFirmware(options, warn));
}

function makeDdp({ like, set = {} }: Pick<FirmwareOptions, "like" | "set">): Uint8Array {
  const given = normalizeVersions(set);
  const other = Object.keys(given).find((key) => !isDdpKey(key));
  if (other !== undefined) {
    throw new UsageError(
      `${other} is no part of a DDP package: set fw.app, fw.app.name or fw.app.bundle_id`,
    );
  }
  const [{ running, safeMode }] = readTemplates(like, warn);
  if (safeMode) warn("the report's card is in safe mode, so it names no DDP package");
  return buildDdp({ ...DEFAULT_VERSIONS, ...safeMode ? {} : running, ...given });
}

/** The driver looks three folders down, so these are made. */
export function ddp({ output, ...options }: FirmwareOptions & { output: string }): void {
  deliver(output, () => makeDdp(options), { makesFolders: true });
}
