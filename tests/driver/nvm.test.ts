import assert from "node:assert/strict";
import { buildFirmware, createCards } from "../../mod.ts";
import { NVM } from "../../src/protocol/nvm.ts";
import { readRegion } from "../../src/driver/regions.ts";
import {
  FIRMWARE,
  fromHex,
  machine,
  NEW,
  rebind,
  running,
  stored,
  takeMessages,
  traffic,
  value,
} from "../support/cards.ts";
import { PF0, PF1, tempFolder } from "../support/shell.ts";

const FLASH = await createCards().pf().read("nvm/flash");

/** A card that boots the default flash after `edit` has changed it. */
function cardWith(edit) {
  using folder = tempFolder();
  const flash = FLASH.slice();
  edit(new Uint16Array(flash.buffer), flash);
  Deno.writeFileSync(`${folder.path}/dump`, flash);
  return createCards({ flashImage: `${folder.path}/dump` }).pf();
}

function findTlv(words, type) {
  let at = words[0x40] + 1;
  while (words[at] !== type) at += 2 + words[at + 1];
  return at;
}

Deno.test("info has the keys, order and formats of Linux 6.12", async () => {
  assert.equal(
    await createCards().pf().readText("info"),
    `pci/0000:18:00.0:
  driver ice
  serial_number 02-1c-e0-ff-ff-00-00-00
  versions:
      fixed:
        board.id K91258-000
      running:
        fw.mgmt 7.4.13
        fw.mgmt.api 1.7.11
        fw.mgmt.build 0xded4446f
        fw.undi 1.3534.0
        fw.psid.api 4.40
        fw.bundle_id 0x8001c967
        fw.app.name ICE OS Default Package
        fw.app 1.3.36.0
        fw.app.bundle_id 0xc0000001
        fw.netlist 4.4.5000-2.16.0
        fw.netlist.build 0x0ba411b9
      stored:
        fw.undi 1.3534.0
        fw.psid.api 4.40
        fw.bundle_id 0x8001c967
        fw.netlist 4.4.5000-2.16.0
        fw.netlist.build 0x0ba411b9
`,
  );
});

Deno.test("a version comes from the flash's bytes", async () => {
  const pf = cardWith((words) => words[0x10000 + 352 + 0x18] = 0x9021);
  assert.equal(await running(pf), "9.21");
});

Deno.test("probe sends its commands in the driver's order, and no read crosses a sector", async () => {
  const pf = createCards().pf();
  await pf.write("sim/driver", "unbound");
  const sent = await traffic(pf, () => pf.write("sim/driver", "bound"));
  assert.deepEqual([...new Set(sent.map(({ name }) => name))], [
    "get_ver",
    "fw_logs_query",
    "clear_pf_cfg",
    "clear_pxe_mode",
    "req_res",
    "nvm_read",
    "release_res",
    "list_dev_caps",
    "list_func_caps",
    "query_sched_res",
    "get_link_status",
    "manage_mac_read",
    "get_tx_topo",
    "get_pkg_info_list",
    "set_event_mask",
    "driver_ver",
    "get_port_options",
    "get_phy_caps",
  ]);
  const reads = sent.filter(({ name }) => name === "nvm_read").map(({ params }) =>
    NVM.decode(fromHex(params))
  );
  assert(reads.every(({ offset, length }) => offset % 4096 + length <= 4096));
  assert.equal(
    reads.filter(({ length }) => length === 4096).length,
    125,
    "the Option ROM is read whole",
  );
});

for (const [model, words] of Object.entries({ e810: 330, e822: 330, e825c: 458, e830: 586 })) {
  Deno.test(`${model}: fw.bundle_id is found behind a CSS header of ${words} words`, async () => {
    const pf = createCards({ model }).pf();
    assert.equal(
      new Uint32Array((await pf.read("nvm/flash")).buffer)[0x20000 / 4 + 1] * 2 + 8,
      words,
    );
    await pf.write("nvm/update", buildFirmware({ model, set: NEW }));
    assert.equal(await value(pf, "versions/running/fw.bundle_id"), "0x8001c967");
    assert.equal(await value(pf, "versions/stored/fw.bundle_id"), "0x80025000");
    assert.equal(await value(pf, "nvm/security/fw.undi.srev"), "5");
    assert.equal(await value(pf, "ddp/state"), "loaded");
  });
}

Deno.test("info shows the part of the board id that was read before a failure", async () => {
  const pf = createCards().pf();
  for (const [after, shown] of [[13, undefined], [14, "K9"], [16, "K91258"], [18, "K91258-000"]]) {
    await pf.write("sim/fail", `nvm_read after ${after}`);
    assert.equal(/board\.id (.*)/.exec(await pf.readText("info"))?.[1], shown);
  }
  await pf.write("sim/fail", "clear");
  await pf.write("sim/fail", "nvm_read after 15");
  await assert.rejects(pf.read("versions/fixed/board.id"), { code: "EIO" });
});

Deno.test("the search for an absent TLV ends, even where a length wraps round", async () => {
  const absent = cardWith((words) => words[findTlv(words, 0x16)] = 0x17);
  assert.doesNotMatch(await absent.readText("info"), /board\.id/);
  await assert.rejects(absent.read("versions/fixed/board.id"), { code: "EIO" });
  const wrapping = cardWith((words) => words[findTlv(words, 0x14b) + 1] = 0xfffe);
  assert.doesNotMatch(await wrapping.readText("info"), /board\.id/);
  assert.match(
    (await takeMessages(wrapping)).at(-1),
    /^TLV of type 331 and length 0xfffe caused 16-bit arithmetic overflow/,
  );
});

Deno.test("a card works without a readable Option ROM or netlist", async () => {
  const pf = cardWith((_, bytes) => bytes.fill(0xff, 0x820000));
  assert.deepEqual(
    await Promise.all(
      ["fw.undi", "fw.netlist", "fw.psid.api"].map((key) => value(pf, `versions/running/${key}`)),
    ),
    ["0.0.0", "0.0.0-0.0.0", "4.40"],
  );
});

Deno.test("a region read may end at the last byte, and no later", () => {
  const { ports: [{ device }], run } = machine();
  for (
    const [region, size] of Object.entries({
      "nvm-flash": 10485760,
      "shadow-ram": 65536,
      "device-caps": 4096,
    })
  ) {
    const read = (offset) =>
      run(readRegion(device.driver.hw, { region, offset, target: new Uint8Array(16) }));
    assert.equal(read(size - 16).length, 16);
    assert.throws(() => read(size - 15), { code: "ERANGE" });
  }
});

Deno.test("a read of the whole flash takes longer than the lock lasts, and succeeds", () => {
  const { card, ports: [{ device }], run } = machine();
  const before = card.scheduler.nowUs();
  const target = new Uint8Array(FLASH.length);
  run(readRegion(device.driver.hw, { region: "nvm-flash", offset: 0, target }));
  assert(card.scheduler.nowUs() - before > 3e6);
  assert.deepEqual(target, FLASH);
});

Deno.test("two functions take turns at the flash", async () => {
  const cards = createCards({ timing: "real" });
  const reads = [PF0, PF1].map((address) => cards.pf(address).read("nvm/shadow_ram"));
  const sent = await traffic(cards.pf(PF1), () => cards.advance(1000));
  assert(sent.some(({ name, status }) => name === "req_res" && status === "EBUSY"));
  for (const read of reads) assert.deepEqual(await read, FLASH.subarray(0, 65536));
});

Deno.test("a dump boots an equal card, pending update and model included", async () => {
  using folder = tempFolder();
  const flashImage = `${folder.path}/dump`;
  const first = createCards({ model: "e830", set: { "board.id": "N31483-000" } }).pf();
  await first.write("nvm/update", buildFirmware({ model: "e830", set: NEW }));
  Deno.writeFileSync(flashImage, await first.read("nvm/flash"));
  const second = createCards({ flashImage }).pf();
  for (const file of ["info", "nvm/banks", "nvm/flash"]) {
    assert.deepEqual(await second.read(file), await first.read(file));
  }
  await second.write("nvm/activate", "1");
  assert.equal(await running(second), "5.00");
  assert.throws(() => createCards({ flashImage, model: "e810" }), /is of an e830, not an e810/);
});

Deno.test("a dump that cannot boot is refused with the field that is wrong", () => {
  assert.throws(() => cardWith((words) => words[0] = 0xffff), /control word 0xffff/);
  assert.throws(() => cardWith((words) => words[0x44] = 0xffff), /fw.undi bank pointer/);
  assert.throws(
    () => cardWith((_, bytes) => bytes.fill(0, 0x40000, 0x40010)),
    /no management block/,
  );
});

Deno.test("cards share flash, but not changes to it or serial numbers", async () => {
  const cards = createCards({ cards: 2, ports: 1 });
  const [first, second] = cards.addresses.map((address) => cards.pf(address));
  await first.write("nvm/update", FIRMWARE);
  assert.deepEqual([await stored(first), await stored(second)], ["5.00", "4.40"]);
  assert.deepEqual([second.address, await value(second, "serial_number")], [
    "0000:19:00.0",
    "02-1c-e0-ff-ff-00-00-08",
  ]);
});

Deno.test("the driver comments on an old API, and refuses a newer major one", async () => {
  const old = createCards({ set: { "fw.mgmt.api": "1.2.0" } }).pf();
  assert.match(
    (await takeMessages(old))[0],
    /detected an older version \(1.2\) of the NVM image than expected \(1.5\)/,
  );
  const future = createCards({ set: { "fw.mgmt.api": "2.0.0" } }).pf();
  assert.deepEqual(future.list(), ["kmsg", "sim"]);
  await assert.rejects(rebind(future), { code: "EIO" });
  assert.equal((await takeMessages(future)).at(-1), "probe with driver ice failed with error -5");
});
