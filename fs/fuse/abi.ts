/** libfuse's structures, which vary with its version and the processor. A test holds them to the headers. */

import { Layout } from "../../src/base/layout.ts";

const ARM = Deno.build.arch === "aarch64";

export const O_DIRECT = ARM ? 0o200000 : 0o40000;

/** `struct stat`. */
export const STAT = new Layout(ARM ? 128 : 144, {
  st_ino: [8, 8],
  st_mode: [ARM ? 16 : 24, 4],
  st_nlink: [ARM ? 20 : 16, 4],
  st_uid: [ARM ? 24 : 28, 4],
  st_gid: [ARM ? 28 : 32, 4],
  st_size: [48, 8],
  st_blksize: [56, 4],
  st_blocks: [64, 8],
  st_atime: [72, 8],
  st_mtime: [88, 8],
  st_ctime: [104, 8],
});

/** Offsets in `struct fuse_entry_param`. */
export const ENTRY_PARAM = {
  ino: 0,
  attr: 16,
  attr_timeout: 16 + STAT.size,
  entry_timeout: 24 + STAT.size,
} as const;

/** Offsets in `struct fuse_ctx`. */
export const CONTEXT = { pid: 8 } as const;

/** Offsets in `struct fuse_file_info`; its one-bit fields share the word at `FILE_INFO_BITS`. */
export const FILE_INFO = { flags: 0, fh: 16 } as const;
export const FILE_INFO_BITS = 4;
/** Room for the largest version of `struct fuse_file_info` or `struct fuse_buf`. */
export const STRUCT_ROOM = 128;

/** 3.14.1 put a bit in after `keep_cache`, and 3.17 moved it to the end. */
export function fileInfoBits(
  version: string,
): { direct_io: number; nonseekable: number; noflush: number } {
  const [, minor, patch = 0] = version.split(/\D+/).map(Number);
  const shift = (minor === 14 && patch >= 1) || minor === 15 || minor === 16 ? 1 : 0;
  return { direct_io: 1 << 1, nonseekable: 1 << 4 + shift, noflush: 1 << 7 + shift };
}

/** `struct fuse_lowlevel_ops` as of libfuse 3.8, a pointer each. */
export const OPERATIONS = [
  "init",
  "destroy",
  "lookup",
  "forget",
  "getattr",
  "setattr",
  "readlink",
  "mknod",
  "mkdir",
  "unlink",
  "rmdir",
  "symlink",
  "rename",
  "link",
  "open",
  "read",
  "write",
  "flush",
  "release",
  "fsync",
  "opendir",
  "readdir",
  "releasedir",
  "fsyncdir",
  "statfs",
  "setxattr",
  "getxattr",
  "listxattr",
  "removexattr",
  "access",
  "create",
  "getlk",
  "setlk",
  "bmap",
  "ioctl",
  "poll",
  "write_buf",
  "retrieve_reply",
  "forget_multi",
  "flock",
  "fallocate",
  "readdirplus",
  "copy_file_range",
  "lseek",
] as const;

/** `FUSE_SET_ATTR_*`. */
export const SET_ATTR = {
  MODE: 1,
  UID: 2,
  GID: 4,
  SIZE: 8,
  ATIME: 16,
  MTIME: 32,
  ATIME_NOW: 128,
  MTIME_NOW: 256,
} as const;
