import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createCards } from "../../mod.ts";

Deno.test("a control reads a file that Windows has saved", async () => {
  using cards = createCards();
  const little = Buffer.from("\ufeffDown\r\n", "utf16le");
  for (const bytes of [Buffer.from("\ufeffDown\r\n"), little, Buffer.from(little).swap16()]) {
    await cards.pf().write("sim/link", "up");
    await cards.pf().write("sim/link", bytes);
    assert.equal(await cards.pf().readText("sim/link"), "down\n");
  }
});
