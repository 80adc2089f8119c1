import { ERRNO, IcefsError } from "../../src/base/errors.ts";
import type { EventLoop } from "../../src/os/event-loop.ts";
import { addressOf, cText, cTextArray, FCNTL, libc, OPEN, tell } from "../../src/os/libc.ts";
import type { DirectoryNode } from "../node.ts";
import { STRUCT_ROOM } from "./abi.ts";
import { Inodes, type Owner } from "./inodes.ts";
import { type Libfuse, loadLibfuse } from "./libfuse.ts";
import { Operations } from "./operations.ts";
import { Replies } from "./replies.ts";

export interface SessionOptions {
  readonly root: DirectoryNode;
  readonly owner: Owner;
  /** For `-o`. */
  readonly mountOptions: string;
  /** Takes the reasons for refusals. Default: standard error. */
  readonly notice?: (text: string) => void;
  /** Whether any file `isDevice`. Without one the kernel answers every poll by itself. */
  readonly hasDevices?: boolean;
}

/** One connection to the kernel. */
export class Session {
  readonly #fuse: Libfuse = loadLibfuse();
  readonly #replies: Replies;
  /** `struct fuse_buf`, whose memory libfuse allocates at the first request. */
  readonly #buffer = new Uint8Array(STRUCT_ROOM);
  readonly #inodes: Inodes;
  readonly #operations: Operations;
  readonly #session: Deno.PointerValue;
  readonly #argv: Uint8Array;

  constructor({ root, owner, mountOptions, notice = tell, hasDevices }: SessionOptions) {
    this.#replies = new Replies(this.#fuse, notice);
    this.#inodes = new Inodes(root, owner);
    this.#operations = new Operations(this.#fuse, {
      inodes: this.#inodes,
      replies: this.#replies,
      hasDevices,
    });
    const words = ["icefs", "-o", mountOptions];
    this.#argv = cTextArray(words.map(cText));
    const args = BigUint64Array.of(BigInt(words.length), addressOf(this.#argv), 0n);
    const { table } = this.#operations;
    this.#session = this.#fuse.fuse_session_new(args, table, BigInt(table.byteLength), null);
    if (!this.#session) {
      throw new IcefsError("EINVAL", `libfuse does not accept the options ${mountOptions}`);
    }
  }

  /** `/dev/fd/N` takes over a connection that is mounted already. Returns false on failure. */
  mount(path: string): boolean {
    return this.#fuse.fuse_session_mount(this.#session, cText(path)) === 0;
  }

  /** Stops the loop when the kernel ends the connection. */
  serve(loop: EventLoop): void {
    const fuse = this.#fuse;
    const fd = fuse.fuse_session_fd(this.#session);
    libc.fcntl(fd, FCNTL.SET_FL, OPEN.NONBLOCK);
    loop.watchBursts(fd, () => {
      const length = fuse.fuse_session_receive_buf(this.#session, this.#buffer);
      if (length > 0) fuse.fuse_session_process_buf(this.#session, this.#buffer);
      else if (length !== -ERRNO.EAGAIN && length !== -ERRNO.EINTR) loop.stop();
      this.#replies.answerInterrupts(loop);
      return length > 0;
    });
  }

  /** To be called when entries have come or gone. */
  refresh(): void {
    for (const { number } of this.#inodes.sweep()) {
      this.#fuse.fuse_lowlevel_notify_inval_inode(this.#session, BigInt(number), -1n, 0n);
    }
  }

  close({ unmount }: { unmount: boolean }): void {
    this.#replies.close();
    if (unmount) this.#fuse.fuse_session_unmount(this.#session);
    this.#fuse.fuse_session_destroy(this.#session);
    this.#operations.close();
  }
}
