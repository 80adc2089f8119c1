/** The recorded fwlog cases, on Linux's own driver over our card. */

import assert from "node:assert/strict";
import { kernelTest } from "../support/kernel.ts";
import { SAMPLES } from "../support/needs.ts";
import { ICEFS, ROOT, start, text } from "../support/shell.ts";

const PROGRAM = `${ROOT}/tests/conformance/in-guest.ts`;

async function replayShare(...args) {
  const { success, stdout, stderr } = await start([
    ...[ICEFS, "run", "--kernel", "--ports", "1", "--log-rate", "off", "--"],
    ...[Deno.execPath(), "run", "-A", "--no-config", PROGRAM, ...args.map(String)],
  ]).output();
  assert(success, text(stderr));
  return JSON.parse(text(stdout));
}

/** A guest has one processor, so several share the work. */
async function replayInGuests(file, guests) {
  const all = await Promise.all(
    Array.from({ length: guests }, (_, i) => replayShare(file, i, guests)),
  );
  return {
    replayed: all.reduce((sum, { replayed }) => sum + replayed, 0),
    failures: all.flatMap(({ failures }) => failures),
  };
}

kernelTest("the real driver passes every recorded case", async () => {
  const outcome = await replayInGuests(`${ROOT}/tests/conformance/cases.jsonl`, 2);
  assert.deepEqual(outcome, { replayed: 328, failures: [] });
});

if (SAMPLES) {
  kernelTest(
    "the real driver passes the cases that FUSE cannot, but for empty events",
    async () => {
      const outcome = await replayInGuests(`${SAMPLES}/../conformance/beyond-fuse.jsonl`, 1);
      assert.deepEqual(outcome, { replayed: 33, failures: [] });
    },
  );
}
