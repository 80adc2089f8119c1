/** The recorded fwlog cases, on Linux's own driver over our card. */

import assert from "node:assert/strict";
import { kernelTest } from "../support/kernel.ts";
import { SAMPLES } from "../support/needs.ts";
import { ICEFS, ROOT, start, text } from "../support/shell.ts";

async function replayInGuest(file) {
  const { success, stdout, stderr } = await start([
    ...[ICEFS, "run", "--kernel", "--ports", "1", "--log-rate", "off", "--"],
    ...[Deno.execPath(), "run", "-A", "--no-config", `${ROOT}/tests/conformance/in-guest.ts`, file],
  ]).output();
  assert(success, text(stderr));
  return JSON.parse(text(stdout));
}

kernelTest("the real driver passes every recorded case", async () => {
  const outcome = await replayInGuest(`${ROOT}/tests/conformance/cases.jsonl`);
  assert.deepEqual(outcome, { replayed: 328, failures: [] });
});

if (SAMPLES) {
  kernelTest(
    "the real driver passes the cases that FUSE cannot, but for empty events",
    async () => {
      const outcome = await replayInGuest(`${SAMPLES}/../conformance/beyond-fuse.jsonl`);
      assert.deepEqual(outcome, { replayed: 33, failures: [] });
    },
  );
}
