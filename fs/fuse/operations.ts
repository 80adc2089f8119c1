/** libfuse's low-level operations on a tree of nodes, with debugfs's answers to what it cannot do. */

import { ERRNO, IcefsError } from "../../src/base/errors.ts";
import { cText, OPEN } from "../../src/os/libc.ts";
import type { DeviceHandle, DirectoryNode } from "../node.ts";
import { OpenFile } from "../open-file.ts";
import { FILE_INFO, O_DIRECT, OPERATIONS, SET_ATTR, STAT } from "./abi.ts";
import type { Inode, Inodes } from "./inodes.ts";
import type { Libfuse } from "./libfuse.ts";
import { Polls } from "./polls.ts";
import { type Replies, type Request, writeStat } from "./replies.ts";

const ACCESS_MODE = 3;
const SEEK_DATA = 3;
const ENXIO = 6;
const TRUNCATE = 0o1000;
const REGULAR_FILE = 0o100000;
const FILE_TYPE = 0o170000;

type Pointer = Deno.PointerObject;
/** Inode numbers and sizes are taken as 32 bits, which they fit in, so that no BigInt is made. */
type Parameter = "pointer" | "u32" | "i64";

function fileInfoField(fileInfo: Pointer, field: keyof typeof FILE_INFO): number {
  return new Deno.UnsafePointerView(fileInfo).getUint32(FILE_INFO[field]);
}

export class Operations {
  readonly #table = new BigUint64Array(OPERATIONS.length);
  readonly #fuse: Libfuse;
  readonly #inodes: Inodes;
  readonly #replies: Replies;
  readonly #callbacks: { close(): void }[] = [];
  readonly #open = new Map<number, { inode: Inode; file: OpenFile; writer?: number }>();
  readonly #polls: Polls;
  #nextHandle = 0;
  #written = new Uint8Array(4096);

  constructor(
    fuse: Libfuse,
    { inodes, replies, hasDevices }: { inodes: Inodes; replies: Replies; hasDevices?: boolean },
  ) {
    this.#fuse = fuse;
    this.#inodes = inodes;
    this.#replies = replies;
    this.#polls = new Polls(fuse);
    this.#serve(["lookup"], ["pointer"], this.#lookup);
    this.#serve(["getattr"], ["pointer"], (request, inode, fileInfo: Pointer | null) => {
      // Of what can be done to a device, only a seek makes the kernel ask on behalf of an open file.
      if (fileInfo) this.#deviceOf(fileInfo)?.seek("end");
      replies.attributes(request, inode);
    });
    this.#serve(["setattr"], ["pointer", "u32"], this.#setattr);
    this.#serve(["readlink"], [], (request, { node }) => {
      fuse.fuse_reply_readlink(request, cText(node.kind === "link" ? node.target : ""));
    });
    this.#serve(["readdir"], ["u32", "i64"], this.#readdir);
    this.#serve(["open"], ["pointer"], this.#openFile);
    this.#serve(["read"], ["u32", "i64", "pointer"], this.#read);
    this.#serve(["write"], ["pointer", "u32", "u32", "pointer"], this.#write);
    this.#serve(["flush"], ["pointer"], (request, _inode, fileInfo: Pointer) => {
      const { file, writer } = this.#open.get(fileInfoField(fileInfo, "fh")) ?? {};
      if (writer !== undefined) {
        file?.handle.flush?.({ byOpener: writer === replies.callerOf(request) });
      }
      replies.errno(request, 0);
    });
    this.#serve(["release"], ["pointer"], (request, _inode, fileInfo: Pointer) => {
      this.#release(fileInfoField(fileInfo, "fh"));
      replies.errno(request, 0);
    });
    this.#serve(["mknod"], ["pointer", "u32"], (request, _parent, _name: Pointer, mode: number) => {
      replies.errno(request, (mode & FILE_TYPE) === REGULAR_FILE ? ERRNO.EACCES : ERRNO.EPERM);
    });
    this.#refuse(["fsync"], ERRNO.EINVAL);
    this.#refuse(["create"], ERRNO.EACCES);
    this.#refuse(["mkdir", "unlink", "rmdir", "symlink", "rename", "link"], ERRNO.EPERM);
    if (hasDevices) this.#serveDevices();
  }

  /** `struct fuse_lowlevel_ops`, up to the last that is served: an older libfuse warns of more. */
  get table(): BigUint64Array {
    return this.#table.subarray(0, this.#table.findLastIndex((pointer) => pointer !== 0n) + 1);
  }

  #serveDevices(): void {
    this.#serve(
      ["poll"],
      ["pointer", "pointer"],
      (request, _inode, fileInfo: Pointer, poller: Pointer | null) => {
        this.#polls.answer(request, this.#deviceOf(fileInfo), poller);
      },
    );
    const replyOffset = this.#fuse.fuse_reply_lseek;
    if (!replyOffset) return;
    // The kernel asks only for SEEK_DATA and SEEK_HOLE. Other files are data from end to end.
    this.#serve(
      ["lseek"],
      ["i64", "u32", "pointer"],
      (request, { size }, offset: bigint, whence: number, fileInfo: Pointer) => {
        if (offset < 0 || offset >= size) return this.#replies.errno(request, ENXIO);
        if (whence === SEEK_DATA) this.#deviceOf(fileInfo)?.seek("data");
        replyOffset(request, whence === SEEK_DATA ? offset : BigInt(size));
      },
    );
  }

  close(): void {
    for (const callback of this.#callbacks) callback.close();
  }

  #install(
    names: typeof OPERATIONS[number][],
    parameters: Parameter[],
    run: (...args: never[]) => void,
  ): void {
    const callback = new Deno.UnsafeCallback({ parameters, result: "void" }, run as () => void);
    this.#callbacks.push(callback);
    for (const name of names) {
      this.#table[OPERATIONS.indexOf(name)] = Deno.UnsafePointer.value(callback.pointer);
    }
  }

  #refuse(names: typeof OPERATIONS[number][], errno: number): void {
    this.#install(names, ["pointer"], (request: Request) => this.#replies.errno(request, errno));
  }

  /** `rest` are the parameters after the request and the inode. A handler replies last, or throws. */
  #serve(
    names: typeof OPERATIONS[number][],
    rest: Parameter[],
    handler: (request: Request, inode: Inode, ...rest: never[]) => void,
  ): void {
    this.#install(
      names,
      ["pointer", "u32", ...rest],
      (request: Request, number: number, a: never, b: never, c: never, d: never) => {
        let inode: Inode | undefined;
        try {
          handler.call(this, request, inode = this.#inodes.get(number), a, b, c, d);
        } catch (error) {
          this.#replies.failure(request, error, inode?.path);
        }
      },
    );
  }

  #lookup(request: Request, parent: Inode, name: Pointer): void {
    const inode = this.#inodes.lookup(parent, Deno.UnsafePointerView.getCString(name));
    if (!inode) return this.#replies.errno(request, ERRNO.ENOENT);
    // A removed file that is still open must go on answering fstat, so it cannot say ESTALE.
    const cached = inode.node.kind === "directory" || !(parent.node as DirectoryNode).changes;
    this.#replies.entry(request, inode, { cached });
  }

  #setattr(request: Request, inode: Inode, stat: Pointer, which: number): void {
    const given = STAT.decode(
      new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(stat, STAT.size)),
    );
    const now = Math.floor(Date.now() / 1000);
    if (which & SET_ATTR.MODE) inode.mode = inode.mode & FILE_TYPE | given.st_mode & ~FILE_TYPE;
    if (which & SET_ATTR.UID) inode.uid = given.st_uid;
    if (which & SET_ATTR.GID) inode.gid = given.st_gid;
    if (which & SET_ATTR.SIZE) this.#truncate(inode, given.st_size);
    if (which & SET_ATTR.ATIME) inode.atime = which & SET_ATTR.ATIME_NOW ? now : given.st_atime;
    if (which & SET_ATTR.MTIME) inode.mtime = which & SET_ATTR.MTIME_NOW ? now : given.st_mtime;
    this.#replies.attributes(request, inode);
  }

  /** As in debugfs, the size that `stat` shows changes whatever the file makes of it. */
  #truncate(inode: Inode, size: number): void {
    if (inode.node.kind !== "file") return;
    inode.node.truncate?.();
    if (inode.node.size === undefined) inode.size = size;
  }

  #readdir(request: Request, inode: Inode, size: number, offset: bigint): void {
    const names = [".", "..", ...(inode.node as DirectoryNode).names()];
    const page = new Uint8Array(size);
    const stat = new Uint8Array(STAT.size);
    let used = 0;
    for (let i = Number(offset); i < names.length; i++) {
      const child = i === 0
        ? inode
        : i === 1
        ? inode.parent ?? inode
        : this.#inodes.lookup(inode, names[i]);
      if (!child) continue;
      writeStat(stat, child);
      const room = page.subarray(used);
      const length = this.#fuse.fuse_add_direntry(
        request,
        room,
        BigInt(room.length),
        cText(names[i]),
        stat,
        BigInt(i + 1),
      );
      if (length > room.length) break;
      used += length;
    }
    this.#replies.transfer(request, page.subarray(0, used), inode.path);
  }

  #openFile(request: Request, inode: Inode, fileInfo: Pointer): void {
    const flags = fileInfoField(fileInfo, "flags");
    if (inode.removed || inode.node.kind !== "file") {
      return this.#replies.errno(request, ERRNO.ENOENT);
    }
    if (flags & O_DIRECT) return this.#replies.errno(request, ERRNO.EINVAL);
    const write = (flags & ACCESS_MODE) !== OPEN.READ;
    const file = new OpenFile(inode.node, {
      write,
      nonblocking: (flags & OPEN.NONBLOCK) !== 0,
    });
    if (flags & TRUNCATE) this.#truncate(inode, 0);
    let id: number;
    do id = this.#nextHandle = (this.#nextHandle + 1) & 0x3fffffff; while (this.#open.has(id));
    const flushes = write && file.handle.flush !== undefined;
    this.#open.set(id, {
      inode,
      file,
      writer: flushes ? this.#replies.callerOf(request) : undefined,
    });
    inode.openCount++;
    if (!this.#replies.opened(request, id, { seekable: file.seekable, flushes })) this.#release(id);
  }

  #read(request: Request, inode: Inode, size: number, offset: bigint, fileInfo: Pointer): void {
    this.#replies.transfer(request, this.#fileOf(fileInfo).read(size, Number(offset)), inode.path);
  }

  #write(
    request: Request,
    inode: Inode,
    bytes: Pointer,
    size: number,
    _offset: number,
    fileInfo: Pointer,
  ): void {
    if (size > this.#written.length) this.#written = new Uint8Array(size);
    const data = this.#written.subarray(0, size);
    Deno.UnsafePointerView.copyInto(bytes, data);
    this.#replies.transfer(request, this.#fileOf(fileInfo).write(data), inode.path);
  }

  #fileOf(fileInfo: Pointer): OpenFile {
    const open = this.#open.get(fileInfoField(fileInfo, "fh"));
    if (!open) throw new IcefsError("EBADF", "");
    return open.file;
  }

  #deviceOf(fileInfo: Pointer): DeviceHandle | undefined {
    return this.#open.get(fileInfoField(fileInfo, "fh"))?.file.handle.device;
  }

  #release(id: number): void {
    const open = this.#open.get(id);
    if (open?.file.handle.device) this.#polls.forget(open.file.handle.device);
    if (open) this.#inodes.closed(open.inode);
    open?.file.handle.release?.();
    this.#open.delete(id);
  }
}
