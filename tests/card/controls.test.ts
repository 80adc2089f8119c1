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

Deno.test("after lets commands pass, any matches all, and rules with different places stand side by side", async () => {
  using cards = createCards();
  const pf = cards.pf();
  const enable = () => pf.write("fwlog/enable", "1").then(() => "ok", (error) => error.code);
  await pf.write(
    "sim/fail",
    "fw_logs_config after 1\nfw_logs_config EBUSY after 3\nANY timeout AFTER 7",
  );
  assert.equal(await enable(), "ok");
  assert.equal(
    await value(pf, "sim/fail"),
    "0xFF30 EIO 1\n0xFF30 EBUSY 1 after 2\nany timeout 1 after 5",
  );
  const sent = await traffic(pf, async () => {
    for (const outcome of ["EIO", "ok", "EIO", "EIO", "ok"]) assert.equal(await enable(), outcome);
  });
  assert.equal(sent.map(({ status }) => status).join(), "EIO,OK,OK,EBUSY,OK,timeout,OK,OK");
  for (
    const wrong of ["any after", "any after x", "any after -1", "nvm_erase power-loss in-event"]
  ) {
    await assert.rejects(pf.write("sim/fail", wrong), { code: "EINVAL" });
  }
  await assert.rejects(pf.write("sim/fail", "erase"), /"icefs faults" lists, such as nvm_erase$/);
});

Deno.test("a reset loses the log's part batch, as it does under Linux's driver", async () => {
  for (const kind of ["pfr", "corer", "empr"]) {
    using cards = createCards({ logRate: 0 });
    const pf = cards.pf();
    await pf.write("fwlog/modules/link", "normal");
    await pf.write("fwlog/nr_messages", "2");
    await pf.write("fwlog/enable", "1");
    for (const state of ["down", "up", "down"]) await pf.write("sim/link", state);
    await pf.write("sim/reset", kind);
    const text = new TextDecoder().decode(await pf.read("fwlog/data"));
    assert.deepEqual(text.match(/link (down|up)/g), ["link down", "link up"], kind);
  }
});
