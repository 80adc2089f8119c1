import assert from "node:assert/strict";
import { createCards, decodeLog } from "../../mod.ts";
import { FIRMWARE, machine, takeMessages } from "../support/cards.ts";
import { PF1 } from "../support/shell.ts";

async function logging(options, settings) {
  const cards = createCards(options);
  const pf = cards.pf();
  for (const [name, value] of Object.entries({ ...settings, enable: "1" })) {
    await pf.write(`fwlog/${name}`, value);
  }
  return { cards, pf, take: async () => decodeLog(await pf.read("fwlog/data")) };
}

Deno.test("one link change fills a batch of 10, and the driver reports it", async () => {
  const { pf, take } = await logging({ logRate: 0 }, { "modules/link": "verbose" });
  await takeMessages(pf);
  await pf.write("sim/link", "down");
  const records = await take();
  assert.equal(records.length, 10);
  assert.deepEqual(records[0], {
    seq: 0,
    time_us: 0,
    module: "link",
    level: "normal",
    text: "port 0: link down",
  });
  await pf.write("sim/link", " UP\r\n");
  assert.equal((await take())[0].text, "port 0: link up at 100000 Mb/s");
  assert.deepEqual((await takeMessages(pf)).map((line) => line.slice(0, 16)), [
    "NIC Link is Down",
    "NIC Link is up 1",
  ]);
});

Deno.test("a part batch waits, and disabling flushes it", async () => {
  const { cards, pf, take } = await logging({ logRate: 0 }, { "modules/link": "normal" });
  await cards.pf(PF1).write("sim/link", "down");
  cards.advance(60_000);
  assert.deepEqual(await take(), []);
  await pf.write("fwlog/enable", "0");
  assert.deepEqual((await take()).map(({ text }) => text), ["port 1: link down"]);
});

Deno.test("levels reach firmware only when enable is written", async () => {
  const { cards, pf, take } = await logging({ logRate: 10_000 }, {
    "modules/dcb": "warning",
    nr_messages: "1",
  });
  const kinds = async () => {
    cards.advance(1000);
    return [...new Set((await take()).map(({ module, level }) => `${module} ${level}`))].sort();
  };
  await pf.write("fwlog/modules/all", "none");
  await pf.write("fwlog/modules/vpd", "error");
  assert.deepEqual(await kinds(), ["dcb error", "dcb warning"]);
  await pf.write("fwlog/enable", "1");
  assert.deepEqual(await kinds(), ["vpd error"]);
});

Deno.test("background messages come from every module at the rate, as the seed decides", async () => {
  const records = async (seed) => {
    const { cards, take } = await logging({ seed }, { "modules/all": "verbose" });
    cards.advance(10_000);
    return await take();
  };
  const first = await records(1);
  assert.equal(first.length, 2000);
  assert.equal(new Set(first.map(({ module }) => module)).size, 32);
  assert.deepEqual(await records(1), first);
  assert.notDeepEqual(await records(2), first);
});

Deno.test("a full buffer ends a batch, and overwritten events show as lost messages", async () => {
  const { cards, pf, take } = await logging({ logRate: 10_000 }, {
    "modules/all": "verbose",
    nr_messages: "128",
    log_size: "128K",
  });
  cards.advance(100);
  const before = await pf.read("fwlog/data");
  cards.advance(1000);
  const after = await pf.read("fwlog/data");
  assert(after.length > 30 * 4000 && after.length <= 30 * 4096);
  assert.equal(
    decodeLog(Uint8Array.from([...before, ...after])).filter(({ lost }) => lost > 5000).length,
    1,
  );
  assert.match(await pf.readText("adminq/stats"), /^log_events_overwritten [1-9]\d+$/m);
  assert.deepEqual(await take(), []);
});

Deno.test("commands and updates are logged under their modules, unless the rate is off", async () => {
  const { pf, take } = await logging({ logRate: 0 }, {
    "modules/adminq": "error",
    "modules/nvm": "normal",
    nr_messages: "1",
  });
  pf.fail("nvm_read", { status: "EPERM" });
  await assert.rejects(pf.read("nvm/shadow_ram"));
  await pf.write("nvm/update", FIRMWARE);
  const texts = (await take()).map(({ module, text }) => `${module}: ${text}`);
  assert.equal(texts[0], "adminq: PF 0: command 0x0701 nvm_read: EPERM");
  assert(texts.includes("nvm: fw.mgmt: update pending"));
  await pf.write("sim/log_rate", "OFF\n");
  await pf.write("nvm/update", FIRMWARE);
  assert.deepEqual(await take(), []);
});

Deno.test("a card that logs nothing has no timer", () => {
  const { clock, ports: [{ device }], run } = machine();
  const { fwlog } = device.driver.hw;
  assert.equal(clock.nextDueUs, Infinity);
  fwlog.levels.fill(4);
  run(fwlog.setEnabled(true));
  assert.equal(clock.nextDueUs, 10_000);
  run(fwlog.setEnabled(false));
  assert.equal(clock.nextDueUs, Infinity);
});

for (const reset of ["pfr", "corer", "globr", "empr"]) {
  Deno.test(`after ${reset} the log is silent while enable reads 1, until it is written again`, async () => {
    const { cards, pf, take } = await logging({}, { "modules/all": "verbose" });
    await pf.write("sim/reset", reset);
    await take();
    cards.advance(1000);
    assert.deepEqual([await take(), await pf.readText("fwlog/enable")], [[], "1\n"]);
    await pf.write("fwlog/enable", "1");
    cards.advance(1000);
    assert.equal((await take()).length, 200);
  });
}

Deno.test("only function 0 has fwlog, and only with firmware that can log", async () => {
  assert(!createCards().pf(PF1).list().includes("fwlog"));
  const pf = createCards({ fwlog: false }).pf();
  assert(!pf.list().includes("fwlog"));
  assert.match((await takeMessages(pf))[0], /^FW logging is not supported in this NVM image/);
  await assert.rejects(pf.write("sim/event", "x"), { code: "ENODEV" });
});
