import type { EventLoop } from "../../src/os/event-loop.ts";
import { tell } from "../../src/os/libc.ts";
import type { DirectoryNode } from "../node.ts";
import { Connection } from "./connection.ts";
import { Inodes, type Owner } from "./inodes.ts";
import { Operations } from "./operations.ts";
import { NOTIFY, OUT } from "./protocol.ts";
import { Replies } from "./replies.ts";

export interface SessionOptions {
  /** A connection that is mounted. It stays the caller's to close. */
  readonly fd: number;
  /** It is stopped when the kernel ends the connection. */
  readonly loop: EventLoop;
  readonly root: DirectoryNode;
  readonly owner: Owner;
  /** Takes the reasons for refusals. Default: standard error. */
  readonly notice?: (text: string) => void;
  /** Whether any file `isDevice`. Without one the kernel answers every poll by itself. */
  readonly hasDevices?: boolean;
}

/** Serves a tree on one connection to the kernel. */
export class Session {
  readonly #connection: Connection;
  readonly #replies: Replies;
  readonly #inodes: Inodes;

  constructor({ fd, loop, root, owner, notice = tell, hasDevices = false }: SessionOptions) {
    const connection = this.#connection = new Connection(fd);
    const replies = this.#replies = new Replies(connection, loop, notice);
    const inodes = this.#inodes = new Inodes(root, owner);
    const operations = new Operations(connection, { inodes, replies, hasDevices });
    loop.watchBursts(fd, () => {
      const received = connection.receive();
      if (received === "request") operations.serve();
      else if (received === "ended") loop.stop();
      return received === "request";
    });
  }

  /** To be called when entries have come or gone. */
  refresh(): void {
    for (const { number } of this.#inodes.sweep()) {
      // With a negative offset, only the attributes go.
      const inode = OUT.notify_inval_inode_out.encode({ ino: number, off: -1 });
      this.#connection.notify(NOTIFY.INVAL_INODE, inode);
    }
  }

  /** Fails the requests that wait. Nothing is sent after it, so the descriptor may be closed. */
  close(): void {
    this.#replies.close();
    this.#connection.end();
  }
}
