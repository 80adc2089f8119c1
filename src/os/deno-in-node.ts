/**
 * What `Deno` means in the library's build for Node: the few file calls that the library makes.
 * tests/library/node.test.ts says when one is missing. Nothing imports this; the build puts it in.
 */

import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { codeOf, IcefsError } from "../base/errors.ts";

/** Gives a failure libc's words, where Node has "ENOENT: no such file or directory, open 'x'". */
function call<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    const reason = /^E\w+: (.*?)(, |$)/.exec((error as Error).message)?.[1];
    if (reason === undefined) throw error;
    const code = codeOf(error);
    const words = code === "EISDIR" ? "Is a directory" : reason[0].toUpperCase() + reason.slice(1);
    throw new IcefsError(code, words);
  }
}

interface FileInfo {
  readonly isFile: boolean;
  readonly isDirectory: boolean;
  readonly size: number;
}

function infoOf(stats: fs.Stats): FileInfo {
  return {
    isFile: stats.isFile(),
    isDirectory: stats.isDirectory(),
    size: stats.size,
  };
}

class FsFile {
  readonly #fd: number;

  constructor(fd: number) {
    this.#fd = fd;
  }

  readSync(buffer: Uint8Array): number | null {
    return call(() => fs.readSync(this.#fd, buffer)) || null;
  }

  writeSync(data: Uint8Array): number {
    return call(() => fs.writeSync(this.#fd, data));
  }

  statSync(): FileInfo {
    return infoOf(call(() => fs.fstatSync(this.#fd)));
  }

  syncSync(): void {
    call(() => fs.fsyncSync(this.#fd));
  }

  /** Node has no flock. A lock that another program takes on our descriptor stays with it. */
  tryLockSync(exclusive: boolean): boolean {
    const { status, error } = spawnSync("flock", ["-n", exclusive ? "-x" : "-s", "3"], {
      stdio: ["ignore", "ignore", "ignore", this.#fd],
    });
    if (error) throw new IcefsError(codeOf(error), "in Node this needs flock, from util-linux");
    return status === 0;
  }

  close(): void {
    fs.closeSync(this.#fd);
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

function openSync(path: string, { write = false, create = false, truncate = false } = {}): FsFile {
  const { O_WRONLY, O_CREAT, O_TRUNC } = fs.constants;
  const flags = (write ? O_WRONLY : 0) | (create ? O_CREAT : 0) | (truncate ? O_TRUNC : 0);
  return new FsFile(call(() => fs.openSync(path, flags)));
}

export const Deno = {
  FsFile,
  openSync,
  stdin: new FsFile(0),
  statSync: (path: string): FileInfo => infoOf(call(() => fs.statSync(path))),
  realPathSync: (path: string): string => call(() => fs.realpathSync.native(path)),
  readDirSync: (path: string): { name: string }[] =>
    call(() => fs.readdirSync(path)).map((name) => ({ name })),
  mkdirSync: (path: string, options?: { recursive?: boolean }): void =>
    void call(() => fs.mkdirSync(path, options)),
  renameSync: (from: string, to: string): void => call(() => fs.renameSync(from, to)),
  removeSync: (path: string): void => call(() => fs.unlinkSync(path)),
};
