import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import { FIRMWARE, stored, traffic, value } from "../support/cards.ts";
import { PF1, tempFolder } from "../support/shell.ts";

Deno.test("--sim writes to controls before the probe, for one function or for all", async () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(`${folder.path}/rules`, "\ufeffget_tx_topo EBUSY 2\r\nnvm_erase\r\n");
  using cards = createCards({
    sim: [" Log_Rate = 7", "18:00.1/link=DOWN", `${PF1}/fail=@${folder.path}/rules`],
  });
  const read = (pf) =>
    Promise.all(["log_rate", "link", "fail"].map((name) => value(pf, `sim/${name}`)));
  assert.deepEqual(await read(cards.pf()), ["7", "up", ""]);
  assert.deepEqual(await read(cards.pf(PF1)), ["7", "down", "0x0418 EBUSY 1\n0x0702 EIO 1"]);
  for (
    const [sim, message] of [
      ["link", /use \[ADDRESS\/\]NAME=VALUE/],
      ["reset=pfr", /cannot be "reset": use .*link/],
      ["link=sideways", /write "up" or "down"/],
      ["0000:19:00.0/link=up", /no function at "0000:19:00.0"/],
    ]
  ) assert.throws(() => createCards({ sim: [sim] }), { code: "EINVAL", message });
});

Deno.test("an in-event rule lets the command be accepted, and fails or drops its completion", async () => {
  using cards = createCards();
  const pf = cards.pf();
  const erases = async (rule, code) => {
    await pf.write("sim/fail", rule);
    const all = await traffic(pf, () => assert.rejects(pf.write("nvm/update", FIRMWARE), { code }));
    return all.filter(({ name }) => name === "nvm_erase").map((
      { kind, status, injected },
    ) => [kind, status, injected]);
  };
  assert.deepEqual(await erases("nvm_erase ENOSPC in-event", "EIO"), [["command", "OK", true], [
    "event",
    "ENOSPC",
    undefined,
  ]]);
  assert.deepEqual(await erases("nvm_erase in-event timeout", "ETIMEDOUT"), [[
    "command",
    "OK",
    true,
  ]]);
  assert.equal(await stored(pf), "4.40");
  await assert.rejects(
    pf.write("sim/fail", "nvm_read in-event"),
    /in-event is for nvm_erase, nvm_write, nvm_write_activate/,
  );
  await pf.write("nvm/update", FIRMWARE);
  assert.equal(await stored(pf), "5.00");
});

Deno.test("commands that time out one after another never fill the ring", async () => {
  using cards = createCards();
  const pf = cards.pf();
  pf.fail("fw_logs_config", { status: "timeout", count: 400 });
  for (let i = 0; i < 400; i++) {
    await assert.rejects(pf.write("fwlog/enable", "1"), { code: "EIO" });
  }
  await pf.write("fwlog/enable", "1");
});
