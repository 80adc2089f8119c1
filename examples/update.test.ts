/** A test of your own: `deno test examples/update.test.ts`. */

import assert from "node:assert/strict";
import { buildFirmware, createCards } from "../mod.ts";

Deno.test("an update that fails half way can be tried again", async () => {
  using cards = createCards({ set: { "fw.psid.api": "4.20" } });
  const pf = cards.pf();
  const firmware = buildFirmware({ set: { "fw.psid.api": "5.00" } });

  pf.fail("nvm_write", { status: "timeout" });
  await assert.rejects(pf.write("nvm/update", firmware), { code: "EIO" });
  assert.equal(await pf.readText("versions/stored/fw.psid.api"), "4.20\n");

  await pf.write("nvm/update", firmware);
  await pf.write("nvm/activate", "1");
  assert.equal(await pf.readText("versions/running/fw.psid.api"), "5.00\n");
});
