import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import { STATUS } from "../../src/protocol/descriptor.ts";
import { RESOURCE } from "../../src/protocol/locks.ts";
import { bareCard, fromHex, traffic } from "../support/cards.ts";
import { lines, PF1 } from "../support/shell.ts";

const READ_LOCK = "0100 0100";
const WRITE_LOCK = "0100 0200";

Deno.test("the send ring wraps, and firmware refuses an unknown opcode", () => {
  const [pf] = bareCard().functions;
  for (let i = 0; i < 500; i++) {
    assert.deepEqual(pf.send(0x0001).params, fromHex("00000000 6f44d4de 0007040d 0001070b"));
  }
  assert.equal(pf.status(0x1234), STATUS.ENOSYS);
});

Deno.test("a buffer has 1 to 4,096 bytes, and must go the way that its command wants", () => {
  const [pf] = bareCard().functions;
  assert.equal(pf.status(0x000b, "", { fill: new Uint8Array(4096) }), STATUS.OK);
  for (const length of [0, 4097]) {
    assert.throws(() => pf.send(0x000b, "", { fill: new Uint8Array(length) }), { code: "EINVAL" });
  }
  assert.equal(pf.status(0x000b, "", { fill: new Uint8Array(32) }), STATUS.ENOMEM);
  assert.equal(pf.status(0x000b, "", { read: new Uint8Array(4096) }), STATUS.EINVAL);
  assert.equal(pf.status(0x000b), STATUS.EINVAL);
  assert.equal(pf.status(0x0001, "", { fill: new Uint8Array(4) }), STATUS.EINVAL);
});

Deno.test("a command without an answer times out after a second, and the next one works", () => {
  const { card, functions: [pf] } = bareCard();
  pf.faults.apply("get_ver timeout");
  const before = card.scheduler.nowUs();
  assert.equal(pf.status(0x0001), undefined);
  assert.equal(card.scheduler.nowUs() - before, 1e6);
  assert.equal(pf.status(0x0001), STATUS.OK);
});

Deno.test("a full receive ring loses the newest events and says so once", () => {
  const { card, functions: [{ queues }] } = bareCard();
  const posted = Array.from({ length: 200 }, (_, i) => card.log.postEvent(0, Uint8Array.of(i)));
  assert.equal(posted.indexOf(false), 191);
  assert.deepEqual([queues.takeOverflow(), queues.takeOverflow()], [true, false]);
  for (let i = 0; i < 191; i++) assert.deepEqual(queues.receive().data, Uint8Array.of(i));
  assert.equal(queues.receive(), undefined);
  assert(card.log.postEvent(0, new Uint8Array(4096).fill(7)));
  assert.deepEqual(queues.receive().data, new Uint8Array(4096).fill(7));
});

Deno.test("firmware checks a log configuration", () => {
  const [pf] = bareCard().functions;
  const configure = (params, entries) => pf.status(0xff30, params, { read: fromHex(entries) });
  assert.equal(configure("0a000000 0a00 0100", "0200 0400"), STATUS.OK);
  for (
    const wrong of [
      ["02000000 0a00 0100", "0200 0400"],
      ["0a000000 0000 0100", "0200 0400"],
      ["0a000000 8100 0100", "0200 0400"],
      ["0a000000 0a00 0200", "0200 0400"],
      ["0a000000 0a00 0100", "2000 0400"],
      ["0a000000 0a00 0100", "0200 0500"],
    ]
  ) assert.equal(configure(...wrong), STATUS.EINVAL);
  const fill = new Uint8Array(4096);
  assert.deepEqual(
    pf.send(0xff32, "04", { fill }).params.slice(0, 8),
    fromHex("02000000 0a00 2000"),
  );
  assert.deepEqual(fill.slice(4, 12), fromHex("0100 0000 0200 0400"));
});

Deno.test("functions contend for the NVM lock, which runs out when it is not used", () => {
  const { clock, functions: [first, second] } = bareCard();
  const read = (pf) => pf.status(0x0701, "000000 81 0000 0200", { fill: new Uint8Array(2) });
  assert.equal(read(first), STATUS.EPERM);
  assert.equal(RESOURCE.get(first.send(0x0008, READ_LOCK).params, "timeoutMs"), 3000);
  clock.advance(1e6);
  const { status, params } = second.send(0x0008, READ_LOCK);
  assert.deepEqual([status, RESOURCE.get(params, "timeoutMs")], [STATUS.EBUSY, 2000]);
  second.send(0x0009, "0100");
  assert.deepEqual([read(first), read(second)], [STATUS.OK, STATUS.EPERM]);
  clock.advance(2.9e6);
  assert.equal(second.status(0x0008, READ_LOCK), STATUS.EBUSY);
  clock.advance(60e6);
  assert.equal(read(first), STATUS.OK);
  clock.advance(3e6);
  assert.equal(second.status(0x0008, READ_LOCK), STATUS.OK);
  assert.equal(read(first), STATUS.EPERM);
});

Deno.test("firmware refuses a read across a sector or past the end, and update steps out of order", () => {
  const [pf] = bareCard().functions;
  const fill = new Uint8Array(2);
  pf.send(0x0008, READ_LOCK);
  assert.equal(pf.status(0x0701, "ff0f00 81 0000 0200", { fill }), STATUS.EINVAL);
  assert.equal(pf.status(0x0701, "feff9f 81 0000 0200", { fill }), STATUS.OK);
  assert.equal(pf.status(0x0701, "0000a0 81 0000 0200", { fill }), STATUS.EINVAL);
  assert.equal(pf.status(0x070a), STATUS.EPERM);
  pf.send(0x0009, "0100");
  pf.send(0x0008, WRITE_LOCK);
  assert.equal(pf.status(0x070a), STATUS.OK);
  assert.equal(pf.status(0x0702, "000000 00 4200 ffff"), STATUS.EPERM);
  assert.equal(pf.status(0x0703, "000000 01 4200 0200", { read: fill }), STATUS.EPERM);
  assert.equal(pf.status(0x0707, "000000 0a"), STATUS.EPERM);
});

Deno.test("any status, and a time-out, is EIO to the writer and shows in the trace", async () => {
  using cards = createCards();
  const pf = cards.pf();
  for (const status of ["EPERM", "EINVAL", "ENOSPC", "timeout"]) {
    pf.fail("fw_logs_register", { status });
    const sent = await traffic(
      pf,
      () => assert.rejects(pf.write("fwlog/enable", "1"), { code: "EIO" }),
    );
    assert.deepEqual(sent.map((entry) => entry.status), ["OK", status]);
    assert.equal(await pf.readText("fwlog/enable"), "0\n");
  }
  assert.match(await pf.readText("adminq/stats"), /^timeouts 1$/m);
});

Deno.test("the trace keeps the last 1,024 exchanges, and a write clears it", async () => {
  using cards = createCards();
  const pf = cards.pf();
  await pf.read("nvm/flash");
  await pf.write("fwlog/enable", "1");
  const entries = lines(await pf.readText("adminq/trace")).map((line) => JSON.parse(line));
  assert.equal(entries.length, 1024);
  assert.deepEqual(entries.at(-1), {
    seq: entries[0].seq + 1023,
    time_us: 0,
    kind: "command",
    opcode: "0xFF31",
    name: "fw_logs_register",
    flags: "0x2000",
    params: "01000000000000000000000000000000",
    buf_len: 0,
    status: "OK",
  });
  await pf.write("adminq/trace", "x");
  assert.equal(await pf.readText("adminq/trace"), "");
});

Deno.test("sim/fail takes names, numbers, counts, any case and CRLF, for one function", async () => {
  using cards = createCards();
  const pf = cards.pf();
  await pf.write("sim/fail", " FW_LOGS_CONFIG  eBusy 2\r\n0x0701 timeout always\r\n1794 3\r\n");
  const rules = "0xFF30 EBUSY 2\n0x0701 timeout always\n0x0702 EIO 3\n";
  assert.equal(await pf.readText("sim/fail"), rules);
  for (
    const wrong of [
      "nothing",
      "0x10000",
      "get_ver OK",
      "get_ver EIO 0",
      "get_ver EIO 1 2",
      "0xFF33",
      "clear\nconstructor",
      " ",
    ]
  ) {
    await assert.rejects(pf.write("sim/fail", wrong), { code: "EINVAL" });
  }
  assert.equal(await pf.readText("sim/fail"), rules);
  assert.equal(await cards.pf(PF1).readText("nvm/security/fw.mgmt.srev"), "5\n");
  await assert.rejects(pf.write("fwlog/enable", "1"));
  await assert.rejects(pf.write("fwlog/enable", "1"));
  await pf.write("fwlog/enable", "1");
  await pf.write("sim/fail", "clear");
  assert.equal(await pf.readText("sim/fail"), "");
});

Deno.test("a global lock that is never given back hinders its holder only until it runs out", () => {
  const { clock, functions: [pf] } = bareCard();
  const clearPxe = () => pf.status(0x0110, "02");
  assert.equal(pf.status(0x0008, "0400 0200"), STATUS.OK);
  clock.advance(2e6);
  assert.equal(clearPxe(), STATUS.EBUSY);
  clock.advance(1e6);
  assert.equal(clearPxe(), STATUS.OK);
});
