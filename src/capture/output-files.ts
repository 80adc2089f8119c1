/** The log, and the FILE.json that describes it. */

import { KIB, utf8 } from "../base/bytes.ts";
import { codeOf, IcefsError, quote, reasonOf, UsageError, withContext } from "../base/errors.ts";
import { writeAll } from "../os/files.ts";

/** Set aside at the start for what the description gains, since the log may fill the disk. */
const SPARE_BYTES = 32 * KIB;

/** A device or a pipe, which has nothing to overwrite. */
function isStream(path: string): boolean {
  try {
    const { isCharDevice, isFifo } = Deno.statSync(path);
    return Boolean(isCharDevice || isFifo);
  } catch {
    return false;
  }
}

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
  /** Of the log, to the byte also when a write has failed half-way. */
  bytes = 0;
  readonly #path: string;
  readonly #log?: Deno.FsFile;
  readonly #description?: Deno.FsFile;
  #lastWrite?: { startMs: number; fail: (error: unknown) => void };

  /** Nothing is emptied until both files are open. Only a regular file gets a description. */
  constructor(path: string, { force = false }) {
    this.#path = path;
    if (path === "-") {
      if (Deno.stdout.isTerminal()) {
        throw new UsageError("a log is binary; give -o a file, or redirect it");
      }
      return;
    }
    this.#log = create(path, force || isStream(path));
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

  async save(bytes: Uint8Array): Promise<void> {
    try {
      for (let done = 0; done < bytes.length;) {
        const rest = bytes.subarray(done);
        // After a reset the log is off until this is done, and a regular file has no need of a thread.
        const length = this.#description
          ? this.#log!.writeSync(rest)
          : await this.#writeStream(rest);
        done += length;
        this.bytes += length;
      }
    } catch (error) {
      throw new IcefsError(codeOf(error), `cannot write ${quote(this.#path)}: ${reasonOf(error)}`);
    }
  }

  /** Fails a write that has been under way for this long, if there is one. */
  giveUp(afterMs: number): void {
    if (!this.#lastWrite || performance.now() - this.#lastWrite.startMs < afterMs) return;
    this.#lastWrite.fail(new IcefsError("ETIMEDOUT", "its reader has stopped reading"));
  }

  /** Replaces the description, so that one is there even if the capture is killed. */
  describe(description: object, { final }: { final: boolean }): void {
    const file = this.#description;
    if (!file) return;
    withContext(`cannot write ${quote(`${this.#path}.json`)}`, () => {
      const text = utf8(`${JSON.stringify(description, null, 2)}\n`);
      file.seekSync(0, Deno.SeekMode.Start);
      writeAll(file, text);
      if (final) file.truncateSync(text.length);
      else {
        try {
          writeAll(file, utf8(`${" ".repeat(SPARE_BYTES)}\n`));
        } catch {
          // The log may be small enough for what room there is.
          file.truncateSync(text.length);
        }
      }
    });
  }

  /** Not a blocking write, so that signals are heard while a pipe's reader is stuck. */
  #writeStream(bytes: Uint8Array): Promise<number> {
    return new Promise((resolve, reject) => {
      this.#lastWrite = { startMs: performance.now(), fail: reject };
      (this.#log ?? Deno.stdout).write(bytes).then(resolve, reject);
    });
  }
}
