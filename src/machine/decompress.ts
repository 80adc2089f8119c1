/** The compressions of firmware files and of archives. */

import { getUint, MAX_FILE_BYTES, MIB, startsWith } from "../base/bytes.ts";
import { codeOf, IcefsError, reasonOf } from "../base/errors.ts";
import { Layout } from "../base/layout.ts";
import { IS_DENO } from "../os/runtime.ts";

const XZ_MAGIC = [0xfd, 0x37, 0x7a, 0x58, 0x5a, 0x00];
const XZ_HEADER = new Layout(12, { check: [7, 1] });
const XZ_CHECK_CRC32 = 1;
/** The results of the kernel's decoder, which is left at OK by a file that ends early. */
const XZ_RET = { OK: 0, FORMAT_ERROR: 5, OPTIONS_ERROR: 6, DATA_ERROR: 7 } as const;

const ZSTD_MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const ZSTD_HEADER = new Layout(5, { descriptor: [4, 1] });
const ZSTD_SINGLE_SEGMENT = 0x20;

const GZIP_MAGIC = [0x1f, 0x8b];

const LZMA = { STREAM_END: 1, FINISH: 3, FORMAT_ERROR: 7, OPTIONS_ERROR: 8, DATA_ERROR: 9 };
const LZMA_STREAM = new Layout(136, {
  input: [0, 8],
  inputLeft: [8, 8],
  output: [24, 8],
  outputLeft: [32, 8],
});
const LIBLZMA = {
  lzma_stream_decoder: { parameters: ["buffer", "u64", "u32"], result: "i32" },
  lzma_code: { parameters: ["buffer", "i32"], result: "i32" },
  lzma_end: { parameters: ["buffer"], result: "void" },
} as const;

/** An xz file that the kernel refuses. */
export class XzError extends IcefsError {
  /** What the kernel's loader logs for it. */
  readonly kernelMessage: string;

  constructor(result: number, message: string) {
    super("EINVAL", message);
    this.kernelMessage = `xz decompression failed (xz_ret=${result})`;
  }
}

function tooLarge(limit: number): IcefsError {
  return new IcefsError("EFBIG", `it unpacks to more than the limit of ${limit / MIB} MiB`);
}

function zlibFailure(error: unknown, { form, limit }: { form: string; limit: number }): IcefsError {
  if ((error as { code?: string }).code === "ERR_BUFFER_TOO_LARGE") return tooLarge(limit);
  return new IcefsError("EINVAL", `its ${form} compression is damaged: ${reasonOf(error)}`);
}

/** What the first frame says that it unpacks to, if it says so. */
function statedSize(zstd: Uint8Array): number | undefined {
  const descriptor = ZSTD_HEADER.get(zstd, "descriptor");
  const single = descriptor & ZSTD_SINGLE_SEGMENT ? 1 : 0;
  const [windowBytes, dictionaryBytes] = [1 - single, [0, 1, 2, 4][descriptor & 3]];
  const width = [single, 2, 4, 8][descriptor >> 6];
  const size = getUint(zstd, ZSTD_HEADER.size + windowBytes + dictionaryBytes, width);
  return width === 0 ? undefined : width === 2 ? size + 256 : size;
}

/** Node 20 has neither zstd nor a way to call liblzma. */
function unpackWith(program: "xz" | "zstd", input: Uint8Array, limit: number): Uint8Array {
  const { error, status, stdout } = process.getBuiltinModule("node:child_process")
    .spawnSync(program, ["-dc"], { input, maxBuffer: limit });
  if (status === 0 && !error) return new Uint8Array(stdout);
  const code = (error as { code?: string } | undefined)?.code;
  if (code === "ENOBUFS") throw tooLarge(limit);
  if (code === "ENOENT") throw new IcefsError("EIO", `in Node this needs the program ${program}`);
  const message = `its ${program} compression is damaged`;
  throw program === "xz"
    ? new XzError(XZ_RET.DATA_ERROR, message)
    : new IcefsError("EINVAL", message);
}

function anyZstd(bytes: Uint8Array, limit = MAX_FILE_BYTES): Uint8Array {
  if (!IS_DENO) return unpackWith("zstd", bytes, limit);
  try {
    const unpacked = process.getBuiltinModule("node:zlib").zstdDecompressSync(bytes, {
      maxOutputLength: limit,
    });
    // The runtime takes a cut file for a short one.
    if (!(unpacked.length >= (statedSize(bytes) ?? 0))) throw new Error("it ends early");
    return new Uint8Array(unpacked);
  } catch (error) {
    throw zlibFailure(error, { form: "zstd", limit });
  }
}

/** liblzma is there, since every distribution's package manager depends on it. */
function openLiblzma(): Deno.DynamicLibrary<typeof LIBLZMA> {
  try {
    return Deno.dlopen("liblzma.so.5", LIBLZMA);
  } catch (error) {
    throw new IcefsError(
      codeOf(error),
      `xz needs liblzma.so.5 (Debian: liblzma5): ${reasonOf(error)}`,
    );
  }
}

function addressOf(bytes: Uint8Array): number {
  return Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes)));
}

/** As a stream, since liblzma's single call gives a cut file and a full buffer the same result. */
function anyXz(bytes: Uint8Array, limit = MAX_FILE_BYTES): Uint8Array {
  if (!IS_DENO) return unpackWith("xz", bytes, limit);
  const library = openLiblzma();
  // Pages that are never written take no memory.
  const output = new Uint8Array(limit + 1);
  const stream = new Uint8Array(new ArrayBuffer(LZMA_STREAM.size));
  library.symbols.lzma_stream_decoder(stream, 4n * BigInt(MAX_FILE_BYTES), 0);
  LZMA_STREAM.write(stream, {
    input: addressOf(bytes),
    inputLeft: bytes.length,
    output: addressOf(output),
    outputLeft: output.length,
  });
  const result = library.symbols.lzma_code(stream, LZMA.FINISH);
  const { inputLeft, outputLeft } = LZMA_STREAM.decode(stream);
  library.symbols.lzma_end(stream);
  library.close();

  if (outputLeft === 0) throw tooLarge(limit);
  if (result === LZMA.STREAM_END) return output.subarray(0, -outputLeft);
  if (result === LZMA.FORMAT_ERROR) throw new XzError(XZ_RET.FORMAT_ERROR, "it is no xz file");
  if (result !== LZMA.DATA_ERROR && inputLeft === 0) {
    throw new XzError(XZ_RET.OK, `its xz compression is damaged: it ends at byte ${bytes.length}`);
  }
  throw new XzError(
    result === LZMA.OPTIONS_ERROR ? XZ_RET.OPTIONS_ERROR : XZ_RET.DATA_ERROR,
    `its xz compression is damaged before byte ${bytes.length - inputLeft}`,
  );
}

function gunzip(bytes: Uint8Array, limit: number): Uint8Array {
  try {
    const { buffer, byteOffset, length } = process.getBuiltinModule("node:zlib")
      .gunzipSync(bytes, { maxOutputLength: limit });
    return new Uint8Array(buffer, byteOffset, length);
  } catch (error) {
    throw zlibFailure(error, { form: "gzip", limit });
  }
}

/** Takes only what the kernel's loader takes. */
export function unxz(bytes: Uint8Array): Uint8Array {
  if (startsWith(bytes, XZ_MAGIC) && XZ_HEADER.get(bytes, "check") > XZ_CHECK_CRC32) {
    throw new XzError(
      XZ_RET.OPTIONS_ERROR,
      'the kernel takes no xz check but CRC32: compress it with "xz -C crc32"',
    );
  }
  return anyXz(bytes).slice();
}

/** Takes only what the kernel's loader takes. */
export function unzstd(bytes: Uint8Array): Uint8Array {
  if (startsWith(bytes, ZSTD_MAGIC) && statedSize(bytes) === undefined) {
    throw new IcefsError(
      "EINVAL",
      "the kernel takes no zstd file that does not state its size: compress a file, not a pipe",
    );
  }
  return anyZstd(bytes);
}

/** Unpacks bytes that are compressed, and returns others as they are. */
export function decompress(bytes: Uint8Array, limit = MAX_FILE_BYTES): Uint8Array {
  if (startsWith(bytes, XZ_MAGIC)) return anyXz(bytes, limit);
  if (startsWith(bytes, GZIP_MAGIC)) return gunzip(bytes, limit);
  return startsWith(bytes, ZSTD_MAGIC) ? anyZstd(bytes, limit) : bytes;
}

export function isCompressed(head: Uint8Array): boolean {
  return [XZ_MAGIC, GZIP_MAGIC, ZSTD_MAGIC].some((magic) => startsWith(head, magic));
}
