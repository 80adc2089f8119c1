/** A descriptor that the command reads. What it leaves unread stays for the caller's next command. */

import { NO_BYTES } from "../../base/bytes.ts";
import { ERRNO } from "../../base/errors.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { check, errno, libc, OPEN, POLL, SEEK } from "../../os/libc.ts";
import type { Line } from "./line.ts";
import { eventsOf, MESSAGE, sys } from "./syscalls.ts";

/** As in programs/init/streams.c. */
export const CHUNK_BYTES = 65536;
const SPLICE_NONBLOCK = 2;

interface Source {
  /** As `read`, but the bytes stay where that is possible. */
  peek(into: Uint8Array): number;
  consume(count: number): void;
}

function sourceOf(fd: number, file: Deno.FileInfo): Source {
  const size = BigInt(CHUNK_BYTES);
  const discard = (count: number): void => {
    // Another reader of the same pipe may have been quicker.
    if (count > 0 && eventsOf(fd, POLL.IN)) libc.read(fd, new Uint8Array(count), BigInt(count));
  };
  if (file.isFile) {
    return {
      peek: (into) => sys.pread(fd, into, size, libc.lseek(fd, 0n, SEEK.CURRENT)),
      consume: (count) => void libc.lseek(fd, BigInt(count), SEEK.CURRENT),
    };
  }
  if (file.isSocket) {
    return {
      peek: (into) => sys.recv(fd, into, size, MESSAGE.PEEK | MESSAGE.DONT_WAIT),
      consume: discard,
    };
  }
  if (!file.isFifo) return { peek: (into) => libc.read(fd, into, size), consume() {} };
  const copy = new Int32Array(2);
  check(sys.pipe2(copy, OPEN.CLOEXEC), "make a pipe");
  return {
    peek(into) {
      const length = sys.tee(fd, copy[1], size, SPLICE_NONBLOCK);
      return length > 0 ? libc.read(copy[0], into, BigInt(length)) : length;
    },
    consume: discard,
  };
}

export interface Relay {
  readonly line: Line;
  readonly loop: EventLoop;
  /** Its number in orders and reports. */
  readonly stream: number;
}

export class Input {
  readonly #fd: number;
  readonly #source: Source;
  readonly #relay: Relay;
  readonly #chunk = new Uint8Array(CHUNK_BYTES);
  #offered = NO_BYTES;
  #isStopped = false;

  constructor(fd: number, file: Deno.FileInfo, relay: Relay) {
    this.#fd = fd;
    this.#source = sourceOf(fd, file);
    this.#relay = relay;
    this.#await();
  }

  /** Less than was offered is taken only once the command has closed its end. */
  taken(count: number): void {
    this.#source.consume(Math.min(count, this.#offered.length));
    if (count > 0 && count === this.#offered.length && !this.#isStopped) this.#await();
    else this.stop();
    this.#offered = NO_BYTES;
  }

  stop(): void {
    this.#isStopped = true;
    this.#relay.loop.unwatch(this.#fd);
  }

  #await(): void {
    const { line, loop, stream } = this.#relay;
    loop.watch(this.#fd, POLL.IN, () => {
      const length = this.#source.peek(this.#chunk);
      if (length < 0 && errno() === ERRNO.EAGAIN) return;
      loop.unwatch(this.#fd);
      if (length <= 0) return line.tell({ words: ["close", stream] });
      this.#offered = this.#chunk.subarray(0, length);
      line.tell({ words: ["feed", stream], data: this.#offered });
    });
  }
}
