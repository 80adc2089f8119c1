import assert from "node:assert/strict";
import { ERRNO } from "../../src/base/errors.ts";
import { lazyLibc } from "../../src/os/lazy-libc.ts";
import { cText, errno } from "../../src/os/libc.ts";

Deno.test("a function gives its result and errno alike before and after it is bound", async () => {
  const sys = lazyLibc({
    access: { parameters: ["buffer", "i32"], result: "i32" },
    close: { parameters: ["i32"], result: "i32" },
    lengthLater: { name: "strlen", parameters: ["buffer"], result: "u64", nonblocking: true },
  });
  for (let i = 0; i < 1000; i++) {
    assert.deepEqual([sys.access(cText("/no/such"), 0), errno()], [-1, ERRNO.ENOENT]);
    assert.deepEqual([sys.close(-1), errno()], [-1, ERRNO.EBADF]);
    assert.equal(await sys.lengthLater(cText("x".repeat(i))), BigInt(i));
  }
});
