/** Reading the files that users name. */

import { concat, MAX_FILE_BYTES, MIB } from "../base/bytes.ts";
import { IcefsError, quote, withContext } from "../base/errors.ts";

export const MAX_REPORT_BYTES = 16 * MIB;

export interface Input {
  readSync(buffer: Uint8Array): number | null;
  close(): void;
}

let standardInput: Pick<Input, "readSync"> = Deno.stdin;

/** For after descriptor 0 has become another file, since Deno reads from a copy of the old one. */
export function reopenStandardInput(): void {
  standardInput = Deno.openSync("/dev/stdin");
}

/** `-` is standard input. */
export function openInput(path: string): Input {
  if (path === "-") return { readSync: (buffer) => standardInput.readSync(buffer), close() {} };
  return Deno.openSync(path);
}

/** A file past the limit is refused by its size, and a stream as soon as it gets there. */
export function readWhole(path: string, limit = MAX_FILE_BYTES): Uint8Array {
  const tooLarge = (): IcefsError =>
    new IcefsError("EFBIG", `it is larger than the limit of ${limit / MIB} MiB`);
  const input = openInput(path);
  try {
    const size = input instanceof Deno.FsFile ? input.statSync().size : 0;
    if (size > limit) throw tooLarge();
    const parts: Uint8Array[] = [];
    let block = new Uint8Array(size + 1);
    for (let total = 0;;) {
      if (block.length === 0) block = new Uint8Array(0x10000);
      const length = input.readSync(block);
      if (length === null) return parts.length === 1 ? parts[0] : concat(parts);
      if ((total += length) > limit) throw tooLarge();
      parts.push(block.subarray(0, length));
      block = block.subarray(length);
    }
  } finally {
    input.close();
  }
}

/** Reads and parses a file, so that any error says which file it was and what it was for. */
export function parseFile<T>(
  path: string,
  { what, limit }: { what: string; limit?: number },
  parse: (bytes: Uint8Array) => T,
): T {
  return withContext(`cannot use ${quote(path)} as ${what}`, () => parse(readWhole(path, limit)));
}

/** None for a path that leads nowhere. */
export function realPath(path: string): string | undefined {
  try {
    return Deno.realPathSync(path);
  } catch {
    return undefined;
  }
}

export function writeAll(file: { writeSync(data: Uint8Array): number }, data: Uint8Array): void {
  for (let done = 0; done < data.length;) done += file.writeSync(data.subarray(done));
}

/** After a crash or a failure at any point, the file is the old one or the new one, whole. */
export function replaceFile(path: string, data: Uint8Array, temporary = `${path}.new`): void {
  try {
    using file = Deno.openSync(temporary, { write: true, create: true, truncate: true });
    writeAll(file, data);
    file.syncSync();
    Deno.renameSync(temporary, path);
  } catch (error) {
    try {
      Deno.removeSync(temporary);
    } catch {
      // It was never made.
    }
    throw error;
  }
}
