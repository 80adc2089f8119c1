/** The two C programs of a run, compiled into the cache on first use. A change rebuilds no kernel. */

import { concat, hex, utf8 } from "../../base/bytes.ts";
import { crc32 } from "../../base/crc32.ts";
import { IcefsError, quote, withContext } from "../../base/errors.ts";
import { pathOf } from "../../os/program.ts";
import { cacheFolder } from "./build/cache.ts";

const SOURCES = pathOf(new URL("programs", import.meta.url));
/** The tests add -Werror. Here it would let any new warning of a newer gcc stop every run. */
export const FLAGS = [
  "-O1",
  "-D_GNU_SOURCE",
  "-Wall",
  "-Wextra",
  "-Wno-unused-parameter",
  "-Wno-missing-field-initializers",
];

export interface Programs {
  /** The guest's first process. */
  readonly init: string;
  /** The kernel's parent on the host. */
  readonly keeper: string;
}

function compile(sources: string[], path: string): void {
  // Each of several first runs makes its own, and the rename is atomic.
  const temporary = `${path}.${Deno.pid}`;
  const gcc = (...more: string[]): Deno.CommandOutput =>
    withContext('cannot run the C compiler "gcc"', () => {
      const args = [...FLAGS, ...more, ...sources, "-o", temporary];
      return new Deno.Command("gcc", { args, stdin: "null" }).outputSync();
    });
  // Loading the C library is slow in a guest, but not every system has a static one.
  if (gcc("-static").success) return Deno.renameSync(temporary, path);
  const { success, stderr } = gcc();
  if (!success) {
    throw new IcefsError("EIO", `gcc failed:\n${new TextDecoder().decode(stderr).trimEnd()}`);
  }
  Deno.renameSync(temporary, path);
}

function program(name: string, files: string[]): string {
  const key = crc32(concat([utf8(FLAGS.join()), ...files.map((file) => Deno.readFileSync(file))]));
  const folder = `${cacheFolder()}/programs`;
  const path = `${folder}/${name}-${hex(key, 8)}`;
  try {
    return Deno.realPathSync(path);
  } catch {
    return withContext(`cannot build ${quote(path)}`, () => {
      Deno.mkdirSync(folder, { recursive: true });
      compile(files.filter((file) => file.endsWith(".c")), path);
      return Deno.realPathSync(path);
    });
  }
}

export function findPrograms(): Programs {
  const init = [...Deno.readDirSync(`${SOURCES}/init`)].map(({ name }) =>
    `${SOURCES}/init/${name}`
  );
  return { init: program("init", init.sort()), keeper: program("keeper", [`${SOURCES}/keeper.c`]) };
}
