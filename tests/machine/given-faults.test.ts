/** `fail`, `failAtBoot` and a power loss, where the host outlives it. */

import assert from "node:assert/strict";
import { buildFirmware, createCards } from "../../mod.ts";
import { Clock } from "../../src/base/clock.ts";
import { Machine } from "../../src/machine/machine.ts";
import { mountTest } from "../support/needs.ts";
import { mounted, PF0, PF1 } from "../support/shell.ts";

const NEW = buildFirmware({ set: { "fw.psid.api": "5.00" } });
const versions = (pf) =>
  Promise.all(["running", "stored"].map((set) => pf.readText(`versions/${set}/fw.psid.api`)));

Deno.test("fail spares the probe, failAtBoot does not, and what never fired is named", async () => {
  using cards = createCards({
    fail: ["get_ver", `${PF1} nvm_erase timeout after 2; nvm_pkg_data`],
    failAtBoot: "pci/18:00.1 clear_pf_cfg",
  });
  assert.equal(await cards.pf(PF0).readText("sim/driver"), "bound\n");
  assert.equal(await cards.pf(PF1).readText("sim/driver"), "unbound\n");
  // One function is enough for a rule that all have.
  await assert.rejects(cards.pf(PF0).write("nvm/update", NEW), { code: "EIO" });
  cards.pf(PF0).fail("nvm_write", { after: 3, inEvent: true });
  assert.deepEqual(cards.unfired(), [
    "get_ver EIO",
    `${PF1} nvm_erase timeout after 2`,
    `${PF0} nvm_write EIO after 3 in-event`,
  ]);
});

Deno.test("a wrong rule is refused by its option", () => {
  for (
    const [fail, message] of [
      ["nvm_eraze", /^--fail "nvm_eraze": unknown opcode .*nvm_erase/],
      ["0000:99:00.0 any", /there is no function at "0000:99:00.0"/],
      [PF0, /no rule follows the address/],
      [" ; ", /no rule was given/],
    ]
  ) assert.throws(() => createCards({ fail }), { code: "EINVAL", message });
});

Deno.test("after a power loss a card is back, with what its flash had by then", async () => {
  using cards = createCards();
  const pf = cards.pf();
  pf.fail("nvm_write", { status: "power-loss", after: 40 });
  await assert.rejects(pf.write("nvm/update", NEW));
  assert.deepEqual(await versions(pf), ["4.40\n", "4.40\n"]);
  await pf.write("nvm/update", NEW);
  pf.fail("any", { status: "power-loss" });
  await assert.rejects(pf.write("nvm/activate", "1"));
  assert.deepEqual(await versions(cards.pf(PF1)), ["5.00\n", "5.00\n"]);
});

Deno.test("the driver sends the same commands however slow the host is", () => {
  // Two functions contend for the flash's lock as they rebuild.
  const counts = [0, 7].map((busyMs) => {
    let nowUs = 0;
    const clock = new Clock(() => nowUs += busyMs * 100);
    const { card } = new Machine({}, { clock, notice() {}, onBug: assert.fail }).functions.get(
      PF0,
    )();
    card.reset("empr");
    return card.functions.map(({ trace }) => trace.stats.commands);
  });
  assert.deepEqual(counts[1], counts[0]);
});

mountTest("a mount takes --fail, outlives a power loss, and names an idle rule", async () => {
  const mount = await mounted(["--fail", "fw_logs_config power-loss", "--fail", "nvm_erase"]);
  {
    await using _ = mount;
    assert.notEqual((await mount.sh("echo 1 >fwlog/enable")).code, 0);
    assert.equal(await mount.ok("echo 1 >fwlog/enable; cat fwlog/enable"), "1\n");
  }
  assert.match(await mount.errors, /icefs: the rule "nvm_erase EIO" never fired\n$/);
});
