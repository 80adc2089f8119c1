/** `nvm/update`: gathers a package from any number of writes, and flashes it with the last. */

import { concat, MAX_FILE_BYTES, NO_BYTES } from "../src/base/bytes.ts";
import { expected, IcefsError } from "../src/base/errors.ts";
import type { Job } from "../src/base/task.ts";
import type { Driver } from "../src/driver/driver.ts";
import { flashUpdate } from "../src/driver/update.ts";
import { neededLength } from "../src/formats/pldm.ts";
import { andThen, checkAlive, scopeOf } from "./attribute.ts";
import type { Answer, FileNode, Handle } from "./node.ts";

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
      throw this.#refusal = this.#record(expected(error));
    }
    const request = { file: this.#file.subarray(0, this.#received), overwrite: this.#overwrite() };
    this.#file = NO_BYTES;
    return this.#update = driver.device.scheduler.spawn(
      andThen(driver.exclusive(flashUpdate(driver, request)), data.length),
    );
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
      this.#file = concat([
        this.#file,
        new Uint8Array(Math.max(this.#needed, this.#received) - this.#file.length),
      ]);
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
