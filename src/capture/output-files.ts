/** The log, and the FILE.json that describes it. */

import { utf8 } from "../base/bytes.ts";
import { codeOf, IcefsError, quote, UsageError, withContext } from "../base/errors.ts";
import { writeAll } from "../host/files.ts";

function create(path: string, force: boolean): Deno.FsFile {
  return withContext(`cannot write ${quote(path)}`, () => {
    try {
      return Deno.openSync(
        path,
        force ? { write: true, create: true } : { write: true, createNew: true },
      );
    } catch (error) {
      throw codeOf(error) === "EEXIST"
        ? new IcefsError("EEXIST", "it exists; give --force to overwrite it")
        : error;
    }
  });
}

export class OutputFiles {
  readonly #path: string;
  readonly #log?: Deno.FsFile;
  readonly #description?: Deno.FsFile;

  /** Nothing is emptied until both files are open. Only a regular file gets a description. */
  constructor(path: string, { force = false }) {
    this.#path = path;
    if (path === "-") {
      if (Deno.stdout.isTerminal()) {
        throw new UsageError("a log is binary; give -o a file, or redirect it");
      }
      return;
    }
    this.#log = create(path, force);
    if (!this.#log.statSync().isFile) return;
    try {
      this.#description = create(`${path}.json`, force);
    } catch (error) {
      if (!force) Deno.removeSync(path);
      throw error;
    }
    this.#log.truncateSync();
    this.#description.truncateSync();
  }

  save(bytes: Uint8Array): void {
    withContext(
      `cannot write ${quote(this.#path)}`,
      () => writeAll(this.#log ?? Deno.stdout, bytes),
    );
  }

  /** Replaces the description, so that one is there even if the capture is killed. */
  describe(description: object): void {
    const file = this.#description;
    if (!file) return;
    withContext(`cannot write ${quote(`${this.#path}.json`)}`, () => {
      const text = utf8(`${JSON.stringify(description, null, 2)}\n`);
      file.seekSync(0, Deno.SeekMode.Start);
      writeAll(file, text);
      file.truncateSync(text.length);
    });
  }
}
