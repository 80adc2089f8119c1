/** The two compressions that distributions use for firmware files. */

import { MAX_FILE_BYTES, startsWith } from "../base/bytes.ts";
import { codeOf, IcefsError, reasonOf } from "../base/errors.ts";

const XZ_MAGIC = [0xfd, 0x37, 0x7a, 0x58, 0x5a, 0x00];
const ZSTD_MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const LZMA_OK = 0;
const LZMA_BUF_ERROR = 10;

function tooLarge(): IcefsError {
  return new IcefsError("EFBIG", "it unpacks to more than the limit of 64 MiB");
}

export function unzstd(bytes: Uint8Array): Uint8Array {
  try {
    const unpacked = process.getBuiltinModule("node:zlib").zstdDecompressSync(bytes, {
      maxOutputLength: MAX_FILE_BYTES,
    });
    return new Uint8Array(unpacked);
  } catch (error) {
    if ((error as { code?: string }).code === "ERR_BUFFER_TOO_LARGE") throw tooLarge();
    throw new IcefsError("EINVAL", `its zstd compression is damaged: ${reasonOf(error)}`);
  }
}

/** Through liblzma, which every distribution's package manager depends on. */
export function unxz(bytes: Uint8Array): Uint8Array {
  const symbols = {
    lzma_stream_buffer_decode: {
      parameters: [
        "buffer",
        "u32",
        "pointer",
        "buffer",
        "buffer",
        "usize",
        "buffer",
        "buffer",
        "usize",
      ],
      result: "i32",
    },
  } as const;
  let library: Deno.DynamicLibrary<typeof symbols>;
  try {
    library = Deno.dlopen("liblzma.so.5", symbols);
  } catch (error) {
    throw new IcefsError(
      codeOf(error),
      `xz needs liblzma.so.5 (Debian: liblzma5): ${reasonOf(error)}`,
    );
  }
  // Pages that are never written take no memory.
  const output = new Uint8Array(MAX_FILE_BYTES);
  const written = new BigUint64Array(1);
  const memoryLimit = BigUint64Array.of(4n * BigInt(MAX_FILE_BYTES));
  const result = library.symbols.lzma_stream_buffer_decode(
    memoryLimit,
    0,
    null,
    bytes,
    new BigUint64Array(1),
    BigInt(bytes.length),
    output,
    written,
    BigInt(output.length),
  );
  library.close();
  if (result === LZMA_BUF_ERROR) throw tooLarge();
  if (result !== LZMA_OK) {
    throw new IcefsError("EINVAL", `its xz compression is damaged (liblzma error ${result})`);
  }
  return output.slice(0, Number(written[0]));
}

/** Unpacks bytes that are compressed, and returns others as they are. */
export function decompress(bytes: Uint8Array): Uint8Array {
  if (startsWith(bytes, XZ_MAGIC)) return unxz(bytes);
  return startsWith(bytes, ZSTD_MAGIC) ? unzstd(bytes) : bytes;
}
