/** `nvm/update`: gathers a package from any number of writes, and flashes it with the last. */

import { MAX_FILE_BYTES, MIB, NO_BYTES } from "../src/base/bytes.ts";
import { expected, IcefsError } from "../src/base/errors.ts";
import type { Job } from "../src/base/task.ts";
import type { Driver } from "../src/driver/driver.ts";
import { flashUpdate } from "../src/driver/update.ts";
import { neededLength } from "../src/formats/pldm.ts";
import { andThen, checkAlive, scopeOf } from "./attribute.ts";
import type { Answer, FileNode, Handle } from "./node.ts";

/** For all the open files of all cards, since memory is the process's. */
const MAX_HELD_BYTES = 256 * MIB;
let heldBytes = 0;

function allocate(length: number): Uint8Array {
  if (heldBytes + length > MAX_HELD_BYTES) {
    throw new IcefsError(
      "ENOMEM",
      `the packages being written would take more than the limit of ${
        MAX_HELD_BYTES / MIB
      } MiB together; try again when another update has ended`,
    );
  }
  heldBytes += length;
  return new Uint8Array(length);
}

function free(bytes: Uint8Array): void {
  if (bytes.length === 0) return;
  heldBytes -= bytes.length;
  // An idle server collects no garbage, and this frees at once. Node 20 lacks it.
  (bytes.buffer as { transfer?(length: number): unknown }).transfer?.(0);
}

class Upload implements Handle {
  readonly #driver: Driver;
  readonly #overwrite: () => number;
  #file = NO_BYTES;
  #received = 0;
  #needed = 1;
  #update?: Job<number>;
  #refusal?: IcefsError;

  constructor(driver: Driver, overwrite: () => number) {
    this.#driver = driver;
    this.#overwrite = overwrite;
  }

  write(data: Uint8Array): Answer<number> {
    const driver = this.#driver;
    checkAlive(scopeOf(driver));
    if (this.#refusal) throw this.#refusal;
    if (this.#update) return this.#writeAfterEnd(this.#update, data.length);
    try {
      if (!this.#gather(data)) return data.length;
    } catch (error) {
      this.release();
      throw this.#refusal = this.#record(expected(error));
    }
    const file = this.#file;
    this.#file = NO_BYTES;
    const request = { file: file.subarray(0, this.#received), overwrite: this.#overwrite() };
    this.#update = driver.device.scheduler.spawn(
      andThen(driver.exclusive(flashUpdate(driver, request)), data.length),
    );
    this.#update.whenDone(() => free(file));
    return this.#update;
  }

  release(): void {
    free(this.#file);
    this.#file = NO_BYTES;
  }

  /** Keeps what has come, since another process may hold the file open and send the rest. */
  flush({ byOpener }: { byOpener: boolean }): void {
    if (this.#update || this.#refusal) return;
    if (this.#received === 0) {
      // A shell's redirection closes a copy too, and ignores the result. So this gets no help line.
      if (byOpener) throw new IcefsError("EINVAL", "");
      return;
    }
    throw this.#record(
      new IcefsError(
        "EFAULT",
        `the package ends after ${this.#received} bytes, and needs at least ${this.#needed}`,
      ),
    );
  }

  /** Returns true once there is enough to go on with. */
  #gather(data: Uint8Array): boolean {
    const at = this.#received;
    if (at + data.length === 0) throw new IcefsError("EINVAL", "the package is empty");
    this.#count(data.length);
    if (this.#received > this.#file.length) {
      const larger = allocate(Math.max(this.#needed, this.#received));
      larger.set(this.#file);
      free(this.#file);
      this.#file = larger;
    }
    this.#file.set(data, at);
    if (this.#received >= this.#needed) {
      this.#needed = neededLength(this.#file.subarray(0, this.#received));
    }
    return this.#received >= this.#needed;
  }

  /** Bytes after the last image are allowed, and unused, as in the kernel. */
  #writeAfterEnd(update: Job<number>, length: number): number {
    if (update.interrupted) {
      throw new IcefsError("ECANCELED", "the update was interrupted; open the file again");
    }
    if (update.done) update.result();
    this.#count(length);
    return length;
  }

  #count(length: number): void {
    if ((this.#received += length) > MAX_FILE_BYTES) {
      throw new IcefsError("EFBIG", "the package is larger than the limit of 64 MiB");
    }
  }

  #record(error: IcefsError): IcefsError {
    const { updateStatus } = this.#driver.device;
    updateStatus.begin();
    updateStatus.end(error);
    return error;
  }
}

export function updateFile(driver: Driver, overwrite: () => number): FileNode {
  return { kind: "file", mode: 0o200, isStream: true, open: () => new Upload(driver, overwrite) };
}
