/** Mounting on a folder, which libfuse knows how to do with root and, by fusermount3, without. */

import { IcefsError } from "../../src/base/errors.ts";
import { addressOf, cText, cTextArray } from "../../src/os/libc.ts";

const SYMBOLS = {
  fuse_session_new: { parameters: ["buffer", "buffer", "usize", "pointer"], result: "pointer" },
  fuse_session_mount: { parameters: ["pointer", "buffer"], result: "i32" },
  fuse_session_unmount: { parameters: ["pointer"], result: "void" },
  fuse_session_destroy: { parameters: ["pointer"], result: "void" },
  fuse_session_fd: { parameters: ["pointer"], result: "i32" },
} as const;

export interface Mount {
  readonly fd: number;
  close(options: { unmount: boolean }): void;
}

function loadLibfuse(): Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] {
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

/** `options` are for `-o`. Gives nothing if the mount is refused. */
export function mountOn(path: string, options: string): Mount | undefined {
  const fuse = loadLibfuse();
  const words = ["icefs", "-o", options];
  const argv = cTextArray(words.map(cText));
  const args = BigUint64Array.of(BigInt(words.length), addressOf(argv), 0n);
  // libfuse never reads a request, and so needs no operation.
  const operations = new BigUint64Array(1);
  const session = fuse.fuse_session_new(args, operations, BigInt(operations.byteLength), null);
  // Only now may the words be collected.
  argv.fill(0);
  if (!session) throw new IcefsError("EINVAL", `libfuse does not accept the options ${options}`);
  const close = ({ unmount }: { unmount: boolean }): void => {
    if (unmount) fuse.fuse_session_unmount(session);
    fuse.fuse_session_destroy(session);
  };
  if (fuse.fuse_session_mount(session, cText(path)) !== 0) return void close({ unmount: false });
  return { fd: fuse.fuse_session_fd(session), close };
}
