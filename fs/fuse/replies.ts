/** Answers to the kernel, including those that come later and those that a signal cuts short. */

import { setUint } from "../../src/base/bytes.ts";
import { ERRNO, IcefsError, reasonOf } from "../../src/base/errors.ts";
import { Job } from "../../src/base/task.ts";
import type { EventLoop } from "../../src/os/event-loop.ts";
import { tell } from "../../src/os/libc.ts";
import { isToldToStop } from "../../src/os/signals.ts";
import type { Answer } from "../node.ts";
import {
  CONTEXT,
  ENTRY_PARAM,
  FILE_INFO,
  FILE_INFO_BITS,
  fileInfoBits,
  STAT,
  STRUCT_ROOM,
} from "./abi.ts";
import type { Inode } from "./inodes.ts";
import type { Libfuse } from "./libfuse.ts";

/** How long the kernel may go on with an entry or with attributes before it asks again. */
const CACHE_SECONDS = 10;
const CHECK_CALLER_US = 50_000;

export type Request = Deno.PointerValue;

export function writeStat(bytes: Uint8Array, inode: Inode, at = 0): void {
  STAT.write(bytes, {
    st_ino: inode.number,
    st_mode: inode.mode,
    st_nlink: 1,
    st_uid: inode.uid,
    st_gid: inode.gid,
    st_size: inode.size,
    st_blksize: 4096,
    st_blocks: Math.ceil(inode.size / 512),
    st_atime: inode.atime,
    st_mtime: inode.mtime,
    st_ctime: inode.mtime,
  }, at);
}

/** The kernel shows a seek to the end only by asking for a size that it does not have. */
function attributeSeconds({ node, removed }: Inode): number {
  return removed || (node.kind === "file" && node.isDevice) ? 0 : CACHE_SECONDS;
}

export class Replies {
  readonly #fuse: Libfuse;
  readonly #notice: (text: string) => void;
  readonly #bits: ReturnType<typeof fileInfoBits>;
  readonly #entry = new Uint8Array(ENTRY_PARAM.entry_timeout + 8);
  readonly #entryView = new DataView(this.#entry.buffer);
  readonly #stat = new Uint8Array(STAT.size);
  readonly #fileInfo = new Uint32Array(STRUCT_ROOM / 4);
  readonly #waiting = new Map<number, { request: Request; job: Job<unknown> }>();
  readonly #interrupted: number[] = [];
  readonly #onInterrupt = new Deno.UnsafeCallback(
    { parameters: ["pointer", "u32"], result: "void" },
    (_request, id) => void this.#interrupted.push(id),
  );
  #nextId = 0;

  constructor(fuse: Libfuse, notice: (text: string) => void) {
    this.#fuse = fuse;
    this.#notice = notice;
    this.#bits = fileInfoBits(Deno.UnsafePointerView.getCString(fuse.fuse_pkgversion()!));
  }

  /** The id of the thread that waits for the answer. */
  callerOf(request: Request): number {
    return new Deno.UnsafePointerView(this.#fuse.fuse_req_ctx(request)!).getInt32(CONTEXT.pid);
  }

  errno(request: Request, errno: number): void {
    this.#fuse.fuse_reply_err(request, errno);
  }

  /** The user learns why on standard error. A bug of ours is EIO, and the server lives on. */
  failure(request: Request, error: unknown, path = ""): void {
    const ours = error instanceof IcefsError;
    if (!ours) tell(`${path}: internal error: ${reasonOf(error)}`);
    else if (error.message !== "") this.#notice(`${path}: ${error.message}`);
    this.errno(request, ours ? error.errno : ERRNO.EIO);
  }

  entry(request: Request, inode: Inode, { cached }: { cached: boolean }): void {
    setUint(this.#entry, ENTRY_PARAM.ino, 8, inode.number);
    writeStat(this.#entry, inode, ENTRY_PARAM.attr);
    this.#entryView.setFloat64(ENTRY_PARAM.attr_timeout, attributeSeconds(inode), true);
    this.#entryView.setFloat64(ENTRY_PARAM.entry_timeout, cached ? CACHE_SECONDS : 0, true);
    this.#fuse.fuse_reply_entry(request, this.#entry);
  }

  attributes(request: Request, inode: Inode): void {
    writeStat(this.#stat, inode);
    this.#fuse.fuse_reply_attr(request, this.#stat, attributeSeconds(inode));
  }

  /** Returns false if the caller has gone, in which case no release will follow. */
  opened(
    request: Request,
    id: number,
    { seekable, flushes }: { seekable: boolean; flushes: boolean },
  ): boolean {
    const bits = this.#bits;
    this.#fileInfo[FILE_INFO_BITS / 4] = bits.direct_io | (seekable ? 0 : bits.nonseekable) |
      (flushes ? 0 : bits.noflush);
    this.#fileInfo[FILE_INFO.fh / 4] = id;
    return this.#fuse.fuse_reply_open(request, this.#fileInfo) === 0;
  }

  /** Answers a read with bytes or a write with a count, now or when the job has ended. */
  transfer(request: Request, answer: Answer<Uint8Array> | Answer<number>, path: string): void {
    if (typeof answer === "number") this.#fuse.fuse_reply_write(request, BigInt(answer));
    else if (!(answer instanceof Job)) {
      this.#fuse.fuse_reply_buf(request, answer, BigInt(answer.length));
    } else if (answer.done) this.#finish(request, answer, path);
    else {
      const id = this.#nextId = (this.#nextId + 1) >>> 0;
      this.#waiting.set(id, { request, job: answer });
      this.#fuse.fuse_req_interrupt_func(request, this.#onInterrupt.pointer, BigInt(id));
      answer.whenDone(() => this.#waiting.delete(id) && this.#finish(request, answer, path));
    }
  }

  /**
   * libfuse holds a lock of the request while it tells of an interrupt, so the answer comes here.
   * The kernel sends one for any signal, a shell's SIGCHLD too, and only once for a request. So a
   * caller that is to go on waiting is looked at again.
   */
  answerInterrupts(loop: EventLoop): void {
    while (this.#interrupted.length > 0) this.#watchCaller(this.#interrupted.pop()!, loop);
  }

  #watchCaller(id: number, loop: EventLoop): void {
    const waiting = this.#waiting.get(id);
    if (!waiting) return;
    if (isToldToStop(this.callerOf(waiting.request))) this.#giveUp(id, ERRNO.EINTR);
    else loop.after(CHECK_CALLER_US, () => this.#watchCaller(id, loop));
  }

  close(): void {
    for (const id of this.#waiting.keys()) this.#giveUp(id, ERRNO.ENOTCONN);
    this.#onInterrupt.close();
  }

  #giveUp(id: number, errno: number): void {
    const waiting = this.#waiting.get(id);
    if (!waiting) return;
    this.#waiting.delete(id);
    waiting.job.interrupt();
    this.errno(waiting.request, errno);
  }

  #finish(request: Request, job: Job<Uint8Array> | Job<number>, path: string): void {
    try {
      this.transfer(request, job.result(), path);
    } catch (error) {
      this.failure(request, error, path);
    }
  }
}
