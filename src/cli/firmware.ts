/** `icefs firmware build`. */

import { quote, UsageError, withContext } from "../base/errors.ts";
import { replaceFile } from "../os/files.ts";
import { type FirmwareOptions, makeFirmware } from "../machine/firmware-build.ts";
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

export function build({ output, ...options }: FirmwareOptions & { output: string }): void {
  if (output === "-" && Deno.stdout.isTerminal()) {
    throw new UsageError("a package is binary; give -o a file, or redirect it");
  }
  const bytes = makeFirmware(options, warn);
  if (output === "-") print(bytes);
  else withContext(`cannot write ${quote(output)}`, () => save(output, bytes));
}
