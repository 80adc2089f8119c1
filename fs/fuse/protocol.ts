/** Linux's FUSE protocol, with the names of <linux/fuse.h>. A test holds it to that header. */

import { Layout } from "../../src/base/layout.ts";

export const VERSION = { major: 7, minor: 31 } as const;

/** Only those that are served, or that take no answer. */
export const OPCODE = {
  LOOKUP: 1,
  FORGET: 2,
  GETATTR: 3,
  SETATTR: 4,
  READLINK: 5,
  SYMLINK: 6,
  MKNOD: 8,
  MKDIR: 9,
  UNLINK: 10,
  RMDIR: 11,
  RENAME: 12,
  LINK: 13,
  OPEN: 14,
  READ: 15,
  WRITE: 16,
  STATFS: 17,
  RELEASE: 18,
  FSYNC: 20,
  FLUSH: 25,
  INIT: 26,
  OPENDIR: 27,
  READDIR: 28,
  RELEASEDIR: 29,
  CREATE: 35,
  INTERRUPT: 36,
  DESTROY: 38,
  POLL: 40,
  BATCH_FORGET: 42,
  RENAME2: 45,
  LSEEK: 46,
} as const;

export const NOTIFY = { POLL: 1, INVAL_INODE: 2 } as const;

export const INIT_FLAG = {
  ASYNC_READ: 1 << 0,
  ATOMIC_O_TRUNC: 1 << 3,
  BIG_WRITES: 1 << 5,
  AUTO_INVAL_DATA: 1 << 12,
  ASYNC_DIO: 1 << 15,
  MAX_PAGES: 1 << 22,
} as const;

export const FOPEN = { DIRECT_IO: 1 << 0, NONSEEKABLE: 1 << 2, NOFLUSH: 1 << 5 } as const;

export const FATTR = {
  MODE: 1 << 0,
  UID: 1 << 1,
  GID: 1 << 2,
  SIZE: 1 << 3,
  ATIME: 1 << 4,
  MTIME: 1 << 5,
  ATIME_NOW: 1 << 7,
  MTIME_NOW: 1 << 8,
} as const;

export const GETATTR_FH = 1;
export const POLL_SCHEDULE_NOTIFY = 1;

/** Offsets in `struct fuse_NAME`. They are read where they lie, since every request passes here. */
export const IN = {
  in_header: { opcode: 4, unique: 8, nodeid: 16, pid: 32 },
  init_in: { max_readahead: 8, flags: 12 },
  getattr_in: { getattr_flags: 0, fh: 8 },
  setattr_in: { valid: 0, size: 16, atime: 32, mtime: 40, mode: 68, uid: 76, gid: 80 },
  mknod_in: { mode: 0 },
  open_in: { flags: 0 },
  read_in: { fh: 0, offset: 8, size: 16 },
  write_in: { fh: 0, size: 16 },
  flush_in: { fh: 0 },
  release_in: { fh: 0 },
  interrupt_in: { unique: 0 },
  poll_in: { fh: 0, kh: 8, flags: 16 },
  lseek_in: { fh: 0, offset: 8, whence: 16 },
} as const;

export const OUT_HEADER = { len: 0, error: 4, unique: 8 } as const;

export const SIZE = { in_header: 40, out_header: 16, write_in: 40 } as const;

export const OUT = {
  init_out: new Layout(64, {
    major: [0, 4],
    minor: [4, 4],
    max_readahead: [8, 4],
    flags: [12, 4],
    max_write: [20, 4],
    time_gran: [24, 4],
    max_pages: [28, 2],
  }),
  attr: new Layout(88, {
    ino: [0, 8],
    size: [8, 8],
    blocks: [16, 8],
    atime: [24, 8],
    mtime: [32, 8],
    ctime: [40, 8],
    mode: [60, 4],
    nlink: [64, 4],
    uid: [68, 4],
    gid: [72, 4],
    blksize: [80, 4],
  }),
  entry_out: new Layout(128, {
    nodeid: [0, 8],
    entry_valid: [16, 8],
    attr_valid: [24, 8],
    attr: [40, 88],
  }),
  attr_out: new Layout(104, { attr_valid: [0, 8], attr: [16, 88] }),
  kstatfs: new Layout(80, { bsize: [40, 4], namelen: [44, 4] }),
  /** The name follows, padded to 8 bytes. */
  dirent: new Layout(24, { ino: [0, 8], off: [8, 8], namelen: [16, 4], type: [20, 4] }),
  notify_inval_inode_out: new Layout(24, { ino: [0, 8], off: [8, 8] }),
} as const;
