/** Answers to the kernel, including those that come later and those that a signal cuts short. */

import { concat, roundUp, utf8 } from "../../src/base/bytes.ts";
import { ERRNO, IcefsError, reasonOf } from "../../src/base/errors.ts";
import { Job } from "../../src/base/task.ts";
import type { EventLoop } from "../../src/os/event-loop.ts";
import { tell } from "../../src/os/libc.ts";
import { isToldToStop } from "../../src/os/signals.ts";
import type { Answer } from "../node.ts";
import { type Connection, request } from "./connection.ts";
import type { Inode } from "./inodes.ts";
import { OUT } from "./protocol.ts";

/** How long the kernel may go on with an entry or with attributes before it asks again. */
const CACHE_SECONDS = 10;
const CHECK_CALLER_US = 50_000;
/** A directory entry's type is the top of its mode. */
const TYPE_SHIFT = 12;

function writeAttributes(bytes: Uint8Array, inode: Inode, at: number): void {
  OUT.attr.write(bytes, {
    ino: inode.number,
    mode: inode.mode,
    nlink: 1,
    uid: inode.uid,
    gid: inode.gid,
    size: inode.size,
    blksize: 4096,
    blocks: Math.ceil(inode.size / 512),
    atime: inode.atime,
    mtime: inode.mtime,
    ctime: inode.mtime,
  }, at);
}

/** The kernel shows a seek to the end only by asking for a size that it does not have. */
function attributeSeconds({ node, removed }: Inode): number {
  return removed || (node.kind === "file" && node.isDevice) ? 0 : CACHE_SECONDS;
}

/** `next` is the position of the entry after it. */
export function directoryEntry(name: string, inode: Inode, next: number): Uint8Array {
  const text = utf8(name);
  const head = {
    ino: inode.number,
    off: next,
    namelen: text.length,
    type: inode.mode >> TYPE_SHIFT,
  };
  return concat([
    OUT.dirent.encode(head),
    text,
    new Uint8Array(roundUp(text.length, 8) - text.length),
  ]);
}

export class Replies {
  readonly #connection: Connection;
  readonly #loop: EventLoop;
  readonly #notice: (text: string) => void;
  readonly #entry = new Uint8Array(OUT.entry_out.size);
  readonly #attributes = new Uint8Array(OUT.attr_out.size);
  /** By the request's id. */
  readonly #waiting = new Map<number, { caller: number; job: Job<unknown> }>();

  constructor(connection: Connection, loop: EventLoop, notice: (text: string) => void) {
    this.#connection = connection;
    this.#loop = loop;
    this.#notice = notice;
  }

  /** The user learns why on standard error. A bug of ours is EIO, and the server lives on. */
  failure(id: number, error: unknown, path = ""): void {
    const ours = error instanceof IcefsError;
    if (!ours) tell(`${path}: internal error: ${reasonOf(error)}`);
    else if (error.message !== "") this.#notice(`${path}: ${error.message}`);
    this.#connection.replyErrno(id, ours ? error.errno : ERRNO.EIO);
  }

  entry(id: number, inode: Inode, { cached }: { cached: boolean }): void {
    OUT.entry_out.write(this.#entry, {
      nodeid: inode.number,
      entry_valid: cached ? CACHE_SECONDS : 0,
      attr_valid: attributeSeconds(inode),
    });
    writeAttributes(this.#entry, inode, OUT.entry_out.offsetOf("attr"));
    this.#connection.reply(id, this.#entry);
  }

  attributes(id: number, inode: Inode): void {
    OUT.attr_out.write(this.#attributes, { attr_valid: attributeSeconds(inode) });
    writeAttributes(this.#attributes, inode, OUT.attr_out.offsetOf("attr"));
    this.#connection.reply(id, this.#attributes);
  }

  /** Answers a read with bytes or a write with a count, now or when the job has ended. */
  transfer(id: number, answer: Answer<Uint8Array> | Answer<number>, path: string): void {
    if (typeof answer === "number") this.#connection.replyNumber(id, answer);
    else if (!(answer instanceof Job)) this.#connection.reply(id, answer);
    else if (answer.done) this.#finish(id, answer, path);
    else this.#wait(id, answer, path);
  }

  /**
   * The kernel sends an interrupt for any signal, a shell's SIGCHLD too, and only once for a
   * request. So a caller that is to go on waiting is looked at again.
   */
  interrupt(id: number): void {
    const waiting = this.#waiting.get(id);
    if (!waiting) return;
    if (isToldToStop(waiting.caller)) this.#giveUp(id, ERRNO.EINTR);
    else this.#loop.after(CHECK_CALLER_US, () => this.interrupt(id));
  }

  close(): void {
    for (const id of this.#waiting.keys()) this.#giveUp(id, ERRNO.ENOTCONN);
  }

  #wait(id: number, job: Job<Uint8Array> | Job<number>, path: string): void {
    this.#waiting.set(id, { caller: request.caller(), job });
    job.whenDone(() => this.#waiting.delete(id) && this.#finish(id, job, path));
  }

  #giveUp(id: number, errno: number): void {
    const waiting = this.#waiting.get(id);
    if (!waiting) return;
    this.#waiting.delete(id);
    waiting.job.interrupt();
    this.#connection.replyErrno(id, errno);
  }

  #finish(id: number, job: Job<Uint8Array> | Job<number>, path: string): void {
    try {
      this.transfer(id, job.result(), path);
    } catch (error) {
      this.failure(id, error, path);
    }
  }
}
