/** The kernel's requests on a tree of nodes, with debugfs's answers to what it cannot do. */

import { concat, utf8 } from "../../src/base/bytes.ts";
import { ERRNO, IcefsError } from "../../src/base/errors.ts";
import { OPEN } from "../../src/os/libc.ts";
import type { DeviceHandle, DirectoryNode } from "../node.ts";
import { OpenFile } from "../open-file.ts";
import { type Connection, MAX_WRITE_BYTES, request } from "./connection.ts";
import type { Inode, Inodes } from "./inodes.ts";
import { Polls } from "./polls.ts";
import {
  FATTR,
  FOPEN,
  GETATTR_FH,
  IN,
  INIT_FLAG,
  OPCODE,
  OUT,
  POLL_SCHEDULE_NOTIFY,
  VERSION,
} from "./protocol.ts";
import { directoryEntry, type Replies } from "./replies.ts";

const ACCESS_MODE = 3;
const SEEK_DATA = 3;
const ENXIO = 6;
const REGULAR_FILE = 0o100000;
const FILE_TYPE = 0o170000;
const PAGE_BYTES = 4096;

/** What is not here and not served gets ENOSYS, after which the kernel makes do by itself. */
const FIXED_ANSWERS: ReadonlyMap<number, number> = new Map([
  [OPCODE.RELEASEDIR, 0],
  [OPCODE.DESTROY, 0],
  [OPCODE.FSYNC, ERRNO.EINVAL],
  [OPCODE.CREATE, ERRNO.EACCES],
  ...[OPCODE.MKDIR, OPCODE.UNLINK, OPCODE.RMDIR, OPCODE.SYMLINK, OPCODE.LINK]
    .map((opcode) => [opcode, ERRNO.EPERM] as const),
  [OPCODE.RENAME, ERRNO.EPERM],
  [OPCODE.RENAME2, ERRNO.EPERM],
]);

interface Opened {
  readonly inode: Inode;
  readonly file: OpenFile;
  /** The thread that opened it, if its closes are of interest. */
  readonly writer: number | undefined;
}

export class Operations {
  readonly #connection: Connection;
  readonly #inodes: Inodes;
  readonly #replies: Replies;
  readonly #hasDevices: boolean;
  readonly #polls: Polls;
  /** By handle. Those that were released are used again. */
  readonly #open: (Opened | undefined)[] = [];
  readonly #released: number[] = [];

  constructor(
    connection: Connection,
    { inodes, replies, hasDevices }: { inodes: Inodes; replies: Replies; hasDevices: boolean },
  ) {
    this.#connection = connection;
    this.#inodes = inodes;
    this.#replies = replies;
    this.#hasDevices = hasDevices;
    this.#polls = new Polls(connection);
  }

  /** Answers the request that was just received. */
  serve(): void {
    const id = request.id();
    try {
      this.#dispatch(id);
    } catch (error) {
      this.#replies.failure(id, error, this.#inodes.pathOf(request.inodeNumber()));
    }
  }

  /** A handler replies last, or throws. */
  #dispatch(id: number): void {
    const opcode = request.opcode();
    switch (opcode) {
      case OPCODE.OPEN:
        return this.#openFile(id, this.#inode());
      case OPCODE.READ:
        return this.#read(id, this.#opened(IN.read_in.fh));
      case OPCODE.WRITE:
        return this.#write(id, this.#opened(IN.write_in.fh));
      case OPCODE.FLUSH:
        return this.#flush(id, this.#opened(IN.flush_in.fh));
      case OPCODE.RELEASE:
        this.#release(request.word(IN.release_in.fh));
        return this.#connection.replyErrno(id, 0);
      case OPCODE.LOOKUP:
        return this.#lookup(id, this.#inode());
      case OPCODE.GETATTR:
        return this.#getattr(id, this.#inode());
      case OPCODE.SETATTR:
        return this.#setattr(id, this.#inode());
      case OPCODE.READLINK:
        return this.#readlink(id, this.#inode());
      case OPCODE.OPENDIR:
        return void this.#connection.replyOpened(id, 0, 0);
      case OPCODE.READDIR:
        return this.#readdir(id, this.#inode());
      case OPCODE.MKNOD:
        return this.#mknod(id);
      case OPCODE.STATFS:
        return this.#connection.reply(id, OUT.kstatfs.encode({ bsize: 512, namelen: 255 }));
      case OPCODE.INIT:
        return this.#init(id);
      case OPCODE.INTERRUPT:
        return this.#replies.interrupt(request.long(IN.interrupt_in.unique));
      case OPCODE.FORGET:
      case OPCODE.BATCH_FORGET:
        return;
    }
    if (this.#hasDevices && opcode === OPCODE.POLL) this.#poll(id);
    else if (this.#hasDevices && opcode === OPCODE.LSEEK) this.#lseek(id, this.#inode());
    else this.#connection.replyErrno(id, FIXED_ANSWERS.get(opcode) ?? ERRNO.ENOSYS);
  }

  #init(id: number): void {
    const wanted = Object.values<number>(INIT_FLAG).reduce((all, flag) => all | flag);
    const answer = OUT.init_out.encode({
      ...VERSION,
      max_readahead: request.word(IN.init_in.max_readahead),
      flags: request.word(IN.init_in.flags) & wanted,
      max_write: MAX_WRITE_BYTES,
      max_pages: MAX_WRITE_BYTES / PAGE_BYTES,
      time_gran: 1,
    });
    this.#connection.reply(id, answer);
  }

  #lookup(id: number, parent: Inode): void {
    const inode = this.#inodes.lookup(parent, request.name());
    if (!inode) return this.#connection.replyErrno(id, ERRNO.ENOENT);
    // A removed file that is still open must go on answering fstat, so it cannot say ESTALE.
    const cached = inode.node.kind === "directory" || !(parent.node as DirectoryNode).changes;
    this.#replies.entry(id, inode, { cached });
  }

  #getattr(id: number, inode: Inode): void {
    // Of what can be done to a device, only a seek makes the kernel ask on behalf of an open file.
    if (request.word(IN.getattr_in.getattr_flags) & GETATTR_FH) {
      this.#device(IN.getattr_in.fh)?.seek("end");
    }
    this.#replies.attributes(id, inode);
  }

  #setattr(id: number, inode: Inode): void {
    const { valid, mode, uid, gid, size, atime, mtime } = IN.setattr_in;
    const which = request.word(valid);
    const now = Math.floor(Date.now() / 1000);
    if (which & FATTR.MODE) inode.mode = inode.mode & FILE_TYPE | request.word(mode) & ~FILE_TYPE;
    if (which & FATTR.UID) inode.uid = request.word(uid);
    if (which & FATTR.GID) inode.gid = request.word(gid);
    if (which & FATTR.SIZE) this.#truncate(inode, request.long(size));
    if (which & FATTR.ATIME) inode.atime = which & FATTR.ATIME_NOW ? now : request.long(atime);
    if (which & FATTR.MTIME) inode.mtime = which & FATTR.MTIME_NOW ? now : request.long(mtime);
    this.#replies.attributes(id, inode);
  }

  /** As in debugfs, the size that `stat` shows changes whatever the file makes of it. */
  #truncate(inode: Inode, size: number): void {
    if (inode.node.kind !== "file") return;
    inode.node.truncate?.();
    if (inode.node.size === undefined) inode.size = size;
  }

  #readlink(id: number, { node }: Inode): void {
    this.#connection.reply(id, utf8(node.kind === "link" ? node.target : ""));
  }

  #mknod(id: number): void {
    const isFile = (request.word(IN.mknod_in.mode) & FILE_TYPE) === REGULAR_FILE;
    this.#connection.replyErrno(id, isFile ? ERRNO.EACCES : ERRNO.EPERM);
  }

  #readdir(id: number, inode: Inode): void {
    const names = [".", "..", ...(inode.node as DirectoryNode).names()];
    const dots = [inode, inode.parent ?? inode];
    const entries: Uint8Array[] = [];
    let room = request.word(IN.read_in.size);
    for (let i = request.long(IN.read_in.offset); i < names.length; i++) {
      const child = dots[i] ?? this.#inodes.lookup(inode, names[i]);
      if (!child) continue;
      const entry = directoryEntry(names[i], child, i + 1);
      if ((room -= entry.length) < 0) break;
      entries.push(entry);
    }
    this.#connection.reply(id, concat(entries));
  }

  #openFile(id: number, inode: Inode): void {
    const flags = request.word(IN.open_in.flags);
    if (inode.removed || inode.node.kind !== "file") {
      return this.#connection.replyErrno(id, ERRNO.ENOENT);
    }
    if (flags & OPEN.DIRECT) return this.#connection.replyErrno(id, ERRNO.EINVAL);
    const write = (flags & ACCESS_MODE) !== OPEN.READ;
    const file = new OpenFile(inode.node, { write, nonblocking: (flags & OPEN.NONBLOCK) !== 0 });
    if (flags & OPEN.TRUNCATE) this.#truncate(inode, 0);
    const flushes = write && file.handle.flush !== undefined;
    const handle = this.#released.pop() ?? this.#open.length;
    this.#open[handle] = { inode, file, writer: flushes ? request.caller() : undefined };
    inode.openCount++;
    const how = FOPEN.DIRECT_IO | (file.seekable ? 0 : FOPEN.NONSEEKABLE) |
      (flushes ? 0 : FOPEN.NOFLUSH);
    // No release will follow for a caller that has gone.
    if (!this.#connection.replyOpened(id, handle, how)) this.#release(handle);
  }

  #read(id: number, { file, inode }: Opened): void {
    const answer = file.read(request.word(IN.read_in.size), request.long(IN.read_in.offset));
    this.#replies.transfer(id, answer, inode.path);
  }

  #write(id: number, { file, inode }: Opened): void {
    const data = request.data(request.word(IN.write_in.size));
    this.#replies.transfer(id, file.write(data), inode.path);
  }

  #flush(id: number, { file, writer }: Opened): void {
    if (writer !== undefined) file.handle.flush?.({ byOpener: writer === request.caller() });
    this.#connection.replyErrno(id, 0);
  }

  #release(handle: number): void {
    const opened = this.#open[handle];
    if (!opened) return;
    this.#open[handle] = undefined;
    this.#released.push(handle);
    if (opened.file.handle.device) this.#polls.forget(opened.file.handle.device);
    this.#inodes.closed(opened.inode);
    opened.file.handle.release?.();
  }

  #poll(id: number): void {
    const { fh, kh, flags } = IN.poll_in;
    const poller = request.word(flags) & POLL_SCHEDULE_NOTIFY ? request.long(kh) : undefined;
    this.#polls.answer(id, this.#device(fh), poller);
  }

  /** The kernel asks only for SEEK_DATA and SEEK_HOLE. Other files are data from end to end. */
  #lseek(id: number, { size }: Inode): void {
    const offset = request.long(IN.lseek_in.offset);
    if (offset < 0 || offset >= size) return this.#connection.replyErrno(id, ENXIO);
    const toData = request.word(IN.lseek_in.whence) === SEEK_DATA;
    if (toData) this.#device(IN.lseek_in.fh)?.seek("data");
    this.#connection.replyNumber(id, toData ? offset : size);
  }

  #inode(): Inode {
    return this.#inodes.get(request.inodeNumber());
  }

  /** `at` is where the request has the handle. */
  #opened(at: number): Opened {
    const opened = this.#open[request.word(at)];
    if (!opened) throw new IcefsError("EBADF", "");
    return opened;
  }

  #device(at: number): DeviceHandle | undefined {
    return this.#open[request.word(at)]?.file.handle.device;
  }
}
