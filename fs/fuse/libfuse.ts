import { IcefsError } from "../../src/base/errors.ts";

const SYMBOLS = {
  fuse_pkgversion: { parameters: [], result: "pointer" },
  fuse_session_new: { parameters: ["buffer", "buffer", "usize", "pointer"], result: "pointer" },
  fuse_session_mount: { parameters: ["pointer", "buffer"], result: "i32" },
  fuse_session_unmount: { parameters: ["pointer"], result: "void" },
  fuse_session_destroy: { parameters: ["pointer"], result: "void" },
  fuse_session_fd: { parameters: ["pointer"], result: "i32" },
  fuse_session_receive_buf: { parameters: ["pointer", "buffer"], result: "i32" },
  fuse_session_process_buf: { parameters: ["pointer", "buffer"], result: "void" },
  fuse_reply_err: { parameters: ["pointer", "i32"], result: "i32" },
  fuse_reply_entry: { parameters: ["pointer", "buffer"], result: "i32" },
  fuse_reply_attr: { parameters: ["pointer", "buffer", "f64"], result: "i32" },
  fuse_reply_readlink: { parameters: ["pointer", "buffer"], result: "i32" },
  fuse_reply_open: { parameters: ["pointer", "buffer"], result: "i32" },
  fuse_reply_buf: { parameters: ["pointer", "buffer", "usize"], result: "i32" },
  fuse_reply_write: { parameters: ["pointer", "usize"], result: "i32" },
  fuse_reply_poll: { parameters: ["pointer", "u32"], result: "i32" },
  fuse_lowlevel_notify_poll: { parameters: ["pointer"], result: "i32" },
  fuse_pollhandle_destroy: { parameters: ["pointer"], result: "void" },
  // Since 3.8.
  fuse_reply_lseek: { parameters: ["pointer", "i64"], result: "i32", optional: true },
  fuse_add_direntry: {
    parameters: ["pointer", "buffer", "usize", "buffer", "buffer", "i64"],
    result: "u32",
  },
  fuse_req_ctx: { parameters: ["pointer"], result: "pointer" },
  fuse_req_interrupt_func: { parameters: ["pointer", "pointer", "usize"], result: "void" },
  fuse_lowlevel_notify_inval_inode: { parameters: ["pointer", "u64", "i64", "i64"], result: "i32" },
} as const;

export type Libfuse = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

export function loadLibfuse(): Libfuse {
  for (const name of ["libfuse3.so.3", "libfuse3.so.4"]) {
    try {
      return Deno.dlopen(name, SYMBOLS).symbols;
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) throw error;
    }
  }
  throw new IcefsError(
    "ENOENT",
    'libfuse 3 is not installed: run "apt-get install fuse3", or "dnf install fuse3"',
  );
}
