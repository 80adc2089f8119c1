import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import {
  FIRMWARE,
  rebind,
  running,
  stored,
  takeMessages,
  traffic,
  value,
} from "../support/cards.ts";
import { PF1 } from "../support/shell.ts";

Deno.test("unbinding function 1 leaves function 0's files", async () => {
  const cards = createCards();
  const [pf, other] = [cards.pf(), cards.pf(PF1)];
  await pf.write("fwlog/enable", "1");
  await other.write("sim/driver", "unbound");
  assert.deepEqual([other.list(), await value(other, "sim/driver")], [["kmsg", "sim"], "unbound"]);
  assert.match(await other.readText("adminq/trace"), /"q_shutdown".*\n$/);
  assert.deepEqual(pf.list(), [
    "fwlog",
    "info",
    "serial_number",
    "versions",
    "nvm",
    "ddp",
    "adminq",
    "kmsg",
    "sim",
  ]);
  assert.deepEqual([await value(pf, "fwlog/enable"), await running(pf)], ["1", "4.40"]);
});

for (
  const [reset, reachesOthers, activates] of [
    ["pfr", false, false],
    ["corer", true, false],
    ["globr", true, false],
    ["empr", true, true],
    ["power", true, true],
  ]
) {
  Deno.test(`${reset} resets ${reachesOthers ? "the card" : "one function"} and ${activates ? "starts" : "keeps"} a pending update`, async () => {
    const cards = createCards();
    const pf = cards.pf();
    await pf.write("nvm/update", FIRMWARE);
    const elsewhere = await traffic(cards.pf(PF1), () => pf.write("sim/reset", reset));
    assert.equal(elsewhere.length > 0, reachesOthers);
    assert.equal(
      (await takeMessages(pf)).includes("VSI rebuilt. VSI index 0, type ICE_VSI_PF"),
      reset !== "power",
    );
    assert.deepEqual([await running(pf), await stored(pf), await value(pf, "ddp/state")], [
      activates ? "5.00" : "4.40",
      "5.00",
      "loaded",
    ]);
  });
}

Deno.test("a failed rebuild says so, and binding again mends it", async () => {
  const pf = createCards().pf();
  await takeMessages(pf);
  pf.fail("clear_pf_cfg");
  await pf.write("sim/reset", "pfr");
  assert.deepEqual(await takeMessages(pf), [
    "clear PF configuration failed -5",
    "Rebuild failed, unload and reload driver",
  ]);
  await assert.rejects(pf.read("info"), { code: "EIO" });
  await rebind(pf);
  assert.equal(await stored(pf), "4.40");
});

for (
  const [file, word] of [["sim/reset", "corer"], ["sim/reset", "power"], ["sim/driver", "unbound"]]
) {
  Deno.test(`${word} in the middle of an update fails it and leaves the old firmware`, async () => {
    const cards = createCards({ timing: "real" });
    const pf = cards.pf();
    const settle = async (promise) => {
      cards.advance(400_000);
      return await promise;
    };
    const failed = assert.rejects(pf.write("nvm/update", FIRMWARE), { name: "IcefsError" });
    cards.advance(2700);
    await settle(pf.write(file, word));
    await failed;
    await settle(pf.write("sim/driver", "bound"));
    assert.equal(await stored(pf), "4.40");
    await settle(pf.write("nvm/update", FIRMWARE));
    assert.equal(await settle(stored(pf)), "5.00");
  });
}
