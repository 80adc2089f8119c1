import { NO_BYTES } from "../src/base/bytes.ts";
import { IcefsError } from "../src/base/errors.ts";
import { Job } from "../src/base/task.ts";
import type { Answer, FileNode, Handle } from "./node.ts";

/** A handle with its position, which in a stream only reads move, as in the driver's files. */
export class OpenFile {
  readonly handle: Handle;
  readonly seekable: boolean;
  #position = 0;

  constructor(node: FileNode, options: { write: boolean; nonblocking: boolean }) {
    // As in sysfs, being root is not enough to write a file that takes no writes.
    if (options.write && !(node.mode & 0o200)) {
      throw new IcefsError("EACCES", "the file can only be read");
    }
    this.seekable = !node.isStream;
    this.handle = node.open(options);
  }

  /** `offset` counts only in a seekable file. */
  read(size: number, offset = this.#position): Answer<Uint8Array> {
    const answer = this.handle.read?.(size, this.seekable ? offset : this.#position) ?? NO_BYTES;
    if (!(answer instanceof Job)) this.#position += answer.length;
    else {
      answer.whenDone(() => {
        // The caller of an interrupted read has had EINTR, and none of these bytes.
        if (!answer.interrupted && !answer.failed) this.#position += answer.result().length;
      });
    }
    return answer;
  }

  write(data: Uint8Array): Answer<number> {
    if (!this.handle.write) throw new IcefsError("EBADF", "the file can only be read");
    return this.handle.write(data, this.#position);
  }
}
