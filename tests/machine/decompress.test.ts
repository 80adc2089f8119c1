import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { decompress, unxz, unzstd, XzError } from "../../src/machine/decompress.ts";

const made = (script) => new Uint8Array(execSync(script));
const PLAIN = made("seq 20000");

function refusalOf(bytes) {
  try {
    unxz(bytes);
  } catch (error) {
    assert(error instanceof XzError && error.code === "EINVAL", error);
    return error.kernelMessage;
  }
}

Deno.test("the loader takes an xz file only with the kernel's checks, and people's files with any", () => {
  for (const check of ["none", "crc32", "crc64", "sha256"]) {
    const packed = made(`seq 20000 | xz -0 -C ${check}`);
    assert.deepEqual(decompress(packed), PLAIN);
    if (["none", "crc32"].includes(check)) assert.deepEqual(unxz(packed), PLAIN);
    else assert.equal(refusalOf(packed), "xz decompression failed (xz_ret=6)");
  }
});

Deno.test("a damaged xz file is EINVAL with the kernel's result, and only a huge one is too large", () => {
  const packed = made("seq 20000 | xz -0 -C crc32");
  const damaged = [made("echo junk"), packed.slice(0, 999), PLAIN, packed.with(99, ~packed[99])];
  assert.deepEqual(damaged.map((bytes) => refusalOf(bytes).at(-2)), ["0", "0", "5", "7"]);
  assert.throws(() => unxz(made("head -c 65M /dev/zero | xz -0 -C crc32")), { code: "EFBIG" });
});

Deno.test("the loader takes a zstd file only whole and with its size stated", () => {
  const stated = made(`seq 20000 | zstd --stream-size=${PLAIN.length}`);
  assert.deepEqual(unzstd(stated), PLAIN);
  assert.throws(() => unzstd(stated.slice(0, 999)), { code: "EINVAL" });
  const piped = made("seq 20000 | zstd");
  assert.throws(() => unzstd(piped), /does not state its size/);
  assert.deepEqual(decompress(piped), PLAIN);
});
