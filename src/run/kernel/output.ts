/** A descriptor that the command writes. A slow reader holds up the command, but never the cards. */

import { ERRNO } from "../../base/errors.ts";
import { Signal } from "../../base/task.ts";
import { check, errno, libc, POLL, strerror } from "../../os/libc.ts";
import { CHUNK_BYTES, type Relay } from "./input.ts";
import { eventsOf } from "./syscalls.ts";

/** How far the guest may be ahead of the reader. */
const WINDOW_BYTES = 2 * CHUNK_BYTES;
/** What a writable pipe takes without blocking. The descriptor's flags are not ours to change. */
const PIPE_BUF = 4096;
const DUPLICATE_CLOEXEC = 1030;

interface OutputOptions {
  readonly isFile?: boolean;
  /** Makes the call of `write`, with other bytes if it likes, and returns how many it has dealt with. */
  readonly write?: (part: Uint8Array) => number;
}

export class Output {
  readonly changed: Signal = new Signal();
  /** Why output was lost, unless the reader just went away. */
  failure?: string;
  readonly #fd: number;
  readonly #relay: Relay;
  readonly #partBytes: number;
  readonly #write: (part: Uint8Array) => number;
  readonly #waiting: Uint8Array[] = [];
  #hasEnded = false;

  constructor(fd: number, relay: Relay, { isFile, write }: OutputOptions) {
    // A copy, since the loop may be watching the same descriptor for input.
    this.#fd = check(libc.fcntl(fd, DUPLICATE_CLOEXEC, 0), "copy a descriptor");
    this.#relay = relay;
    this.#partBytes = isFile ? CHUNK_BYTES : PIPE_BUF;
    this.#write = write ?? ((part) => libc.write(fd, part, BigInt(part.length)));
    this.#grant(WINDOW_BYTES);
  }

  get isDone(): boolean {
    return this.#hasEnded && this.#waiting.length === 0;
  }

  /** No bytes are the stream's end. */
  take(bytes: Uint8Array): void {
    if (bytes.length === 0) this.#hasEnded = true;
    else if (!this.#hasEnded) this.#waiting.push(bytes);
    this.flush();
  }

  flush(): void {
    const { loop } = this.#relay;
    let total = 0;
    for (let bytes; (bytes = this.#waiting[0]) && eventsOf(this.#fd, POLL.OUT) !== 0;) {
      const written = this.#write(bytes.subarray(0, this.#partBytes));
      if (written < 0) {
        if (errno() !== ERRNO.EAGAIN && errno() !== ERRNO.EINTR) this.#break(errno());
        break;
      }
      total += written;
      if (written === bytes.length) this.#waiting.shift();
      else this.#waiting[0] = bytes.subarray(written);
    }
    if (total > 0 && !this.#hasEnded) this.#grant(total);
    loop.unwatch(this.#fd);
    if (this.#waiting.length > 0) loop.watch(this.#fd, POLL.OUT, () => this.flush());
    this.changed.notify();
  }

  #grant(bytes: number): void {
    this.#relay.line.tell({ words: ["room", this.#relay.stream, bytes] });
  }

  /** The command's next write gets SIGPIPE. */
  #break(reason: number): void {
    if (reason !== ERRNO.EPIPE) this.failure = strerror(reason);
    this.#hasEnded = true;
    this.#waiting.length = 0;
    this.#relay.line.tell({ words: ["close", this.#relay.stream] });
  }
}
