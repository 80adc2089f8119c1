import assert from "node:assert/strict";
import { buildFirmware, createCards } from "../../mod.ts";
import {
  editedFirmware,
  FIRMWARE,
  fromHex,
  NEW,
  rebind,
  running,
  stored,
  takeMessages,
  traffic,
  value,
} from "../support/cards.ts";
import { lines, PF1 } from "../support/shell.ts";

const lastStatus = async (pf) => lines(await pf.readText("nvm/status")).at(-1);

async function install(pf, firmware = FIRMWARE) {
  await pf.write("nvm/update", firmware);
  await pf.write("nvm/activate", "1");
}

Deno.test("an update is stored at once, and runs on every function after activation", async () => {
  const cards = createCards();
  const [pf, other] = [cards.pf(), cards.pf(PF1)];
  await pf.write(
    "nvm/update",
    buildFirmware({ set: { ...NEW, "fw.mgmt": "8.1.2", "fw.netlist": "5.0.1-2.a.0" } }),
  );
  assert.deepEqual([await running(pf), await stored(pf), await stored(other)], [
    "4.40",
    "5.00",
    "5.00",
  ]);
  assert.equal(await value(pf, "versions/running/fw.mgmt"), "7.4.13");
  assert.equal(
    lines(await pf.readText("nvm/banks"))[0],
    "fw.mgmt active=1 offset=0x020000 size=0x400000 pending=yes",
  );
  await pf.write("nvm/activate", "1");
  for (
    const [key, version] of Object.entries({
      ...NEW,
      "fw.mgmt": "8.1.2",
      "fw.netlist": "5.0.1-2.a.0",
      "fw.app": "1.3.36.0",
    })
  ) {
    assert.deepEqual([
      await value(pf, `versions/running/${key}`),
      await value(other, `versions/running/${key}`),
    ], [version, version]);
  }
  assert.equal(
    lines(await pf.readText("nvm/banks"))[0],
    "fw.mgmt active=2 offset=0x420000 size=0x400000 pending=no",
  );
});

Deno.test("an update's commands come in the kernel's order, and events complete them", async () => {
  const pf = createCards().pf();
  const sent = await traffic(pf, () => pf.write("nvm/update", FIRMWARE));
  const steps = sent.filter(({ kind }) => kind === "command").map(({ name }) => name).filter((
    name,
    i,
    all,
  ) => name !== all[i - 1]);
  assert.deepEqual(steps, [
    "list_dev_caps",
    "req_res",
    "nvm_pkg_data",
    "nvm_pass_component_tbl",
    "nvm_erase",
    "nvm_write",
    "nvm_erase",
    "nvm_write",
    "nvm_erase",
    "nvm_write",
    "nvm_write_activate",
    "release_res",
  ]);
  const count = (kind) =>
    sent.filter((entry) => entry.name === "nvm_write" && entry.kind === kind).length;
  assert.deepEqual([count("command"), count("event")], [33 + 125 + 1, 33 + 125 + 1]);
  assert.deepEqual(
    sent.filter(({ name }) => name === "nvm_pass_component_tbl").map(({ params }) =>
      params.slice(6, 8)
    ),
    ["01", "02", "04"],
  );
  assert.equal(
    sent.find(({ name }) => name === "nvm_write_activate").params.slice(0, 8),
    "0000003a",
  );
});

Deno.test("a second update cancels the first, even if it then fails", async () => {
  const pf = createCards().pf();
  await pf.write("nvm/update", FIRMWARE);
  await pf.write("nvm/update", buildFirmware({ set: { "fw.psid.api": "6.00" } }));
  assert.equal(lines(await pf.readText("nvm/status"))[1], "Canceling previous pending update");
  assert.equal(await stored(pf), "6.00");
  await assert.rejects(pf.write("nvm/update", buildFirmware({ model: "e830" })), {
    code: "ENOENT",
  });
  assert.equal(await stored(pf), "4.40");
});

Deno.test("only the record's components are flashed, and a downgrade is warned of", async () => {
  const pf = createCards({ set: { "fw.undi": "2.0.0" } }).pf();
  await install(pf, editedFirmware(({ records }) => records[0].applicable = [1]));
  assert.deepEqual([await running(pf), await value(pf, "versions/running/fw.undi")], [
    "4.40",
    "1.4000.0",
  ]);
  assert(
    (await takeMessages(pf)).includes(
      "firmware recommends not updating fw.undi, as it may result in a downgrade. continuing anyways",
    ),
  );
});

const REFUSALS = {
  "no PLDM": [new Uint8Array(100), "EINVAL", /header UUID/],
  "a later revision": [FIRMWARE.with(16, 2), "EOPNOTSUPP", /header revision is 2/],
  "a wrong checksum": [FIRMWARE.with(37, 0), "EBADMSG", /header checksum/],
  "a cut package": [FIRMWARE.subarray(0, 200_000), "EFAULT", /ends after 200000 bytes/],
  "another device": [buildFirmware({ model: "e822" }), "ENOENT", /no record matching this device/],
  "an unknown component": [
    editedFirmware(({ components }) => components[1].id = 99),
    "EOPNOTSUPP",
    /unknown firmware component/,
  ],
  "a component twice": [
    editedFirmware(({ components }) => components[1].id = 6),
    "ECANCELED",
    /conflict/,
  ],
  "no CSS header": [
    editedFirmware(({ components }) => components[0].image.fill(0, 0, 44)),
    "EIO",
    /Firmware failed to program/,
  ],
  "no $CIV block": [
    editedFirmware(({ components }) => components[1].image.fill(0, 0, 0x10000)),
    "EIO",
    /Firmware failed to program/,
  ],
  "a cut image": [
    editedFirmware(({ components }) => components[2].image = components[2].image.subarray(0, 100)),
    "EIO",
    /Firmware failed to program/,
  ],
  "an image larger than its bank": [
    editedFirmware(({ components }) => components[2].image = new Uint8Array(40_000)),
    "EIO",
    /Failed to program/,
  ],
  "a security revision below the minimum": [
    buildFirmware({ set: { "fw.undi.srev": "3" } }),
    "EIO",
    /Firmware failed to program/,
  ],
};

for (const [name, [firmware, code, cause]] of Object.entries(REFUSALS)) {
  Deno.test(`${name} is ${code}; the old firmware still runs and the next update works`, async () => {
    const pf = createCards({ set: { "fw.undi.minsrev": "4" } }).pf();
    const info = await pf.readText("info");
    await assert.rejects(pf.write("nvm/update", firmware), { code });
    assert.match(await lastStatus(pf), /^failed: /);
    assert.match(await lastStatus(pf), cause);
    await pf.write("sim/reset", "power");
    assert.equal(await pf.readText("info"), info);
    await install(pf);
    assert.deepEqual([await running(pf), await lastStatus(pf)], ["5.00", "ok"]);
  });
}

Deno.test("a package that says it is above 64 MiB is refused at its header", async () => {
  const huge = editedFirmware(({ components }) => components[0].image = new Uint8Array(64 << 20));
  await assert.rejects(createCards().pf().write("nvm/update", huge.subarray(0, 4096)), {
    code: "EFBIG",
  });
});

Deno.test("an E822, and no other model, takes the generic device id 0x1888", async () => {
  const generic = (model) =>
    editedFirmware(
      ({ records }) => records[0].descriptors[1].data = fromHex("8818"),
      buildFirmware({ model, set: NEW }),
    );
  const pf = createCards({ model: "e822" }).pf();
  await install(pf, generic("e822"));
  assert.equal(await running(pf), "5.00");
  await assert.rejects(createCards().pf().write("nvm/update", generic("e810")), { code: "ENOENT" });
});

for (
  const [overwrite, expected] of Object.entries({
    "none": ["OLD-000", "5"],
    "settings": ["OLD-000", "9"],
    "Identifiers, SETTINGS\r\n": ["NEW-000", "9"],
  })
) {
  Deno.test(`overwrite ${JSON.stringify(overwrite)} leaves board id and Tx layers at ${expected}`, async () => {
    const pf = createCards({
      set: { "board.id": "OLD-000", tx_scheduling_layers: "5", "fw.mgmt.minsrev": "2" },
    }).pf();
    await assert.rejects(pf.write("nvm/overwrite", "identifiers"), { code: "EINVAL" });
    await pf.write("nvm/overwrite", overwrite);
    await pf.write("nvm/update", buildFirmware({ set: { "board.id": "NEW-000" } }));
    await pf.write("sim/reset", "power");
    assert.deepEqual(
      [await value(pf, "versions/fixed/board.id"), await value(pf, "ddp/tx_layers")],
      expected,
    );
    assert.equal(await value(pf, "nvm/security/fw.mgmt.minsrev"), "2");
  });
}

Deno.test("activation needs a pending update", async () => {
  await assert.rejects(createCards().pf().write("nvm/activate", "1"), {
    code: "ECANCELED",
    message: "No pending firmware update",
  });
});

for (
  const [reset, how] of Object.entries({
    pcie: "rebooting the system",
    power: "power cycling the system",
  })
) {
  Deno.test(`firmware built for a ${reset} reset does not start at an EMP reset`, async () => {
    const pf = createCards().pf();
    await pf.write("nvm/update", buildFirmware({ reset, set: NEW }));
    assert.equal(lines(await pf.readText("nvm/status")).at(-2), `Activate new firmware by ${how}`);
    await assert.rejects(pf.write("nvm/activate", "1"), {
      code: "ECANCELED",
      message: /a reboot or power cycle is needed/,
    });
    await rebind(pf);
    await assert.rejects(pf.write("nvm/activate", "1"), { code: "EIO" });
    await pf.write("sim/reset", "empr");
    assert.deepEqual([await running(pf), await stored(pf)], ["4.40", "5.00"]);
    await pf.write("sim/reset", "power");
    assert.equal(await running(pf), "5.00");
  });
}

Deno.test("a minimum revision only rises, and not above the running one", async () => {
  const pf = createCards().pf();
  const path = "nvm/security/fw.mgmt.minsrev";
  await pf.write(path, "4\n");
  for (const wrong of ["3", "6"]) await assert.rejects(pf.write(path, wrong), { code: "EPERM" });
  for (const wrong of ["-1", "x", "4294967296"]) {
    await assert.rejects(pf.write(path, wrong), { code: "EINVAL" });
  }
  await install(pf, buildFirmware({ set: { "fw.mgmt.srev": "6" } }));
  assert.deepEqual([await value(pf, path), await value(pf, "nvm/security/fw.undi.minsrev")], [
    "4",
    "0",
  ]);
  await pf.write(path, "6");
  await assert.rejects(pf.write("nvm/update", FIRMWARE), { code: "EIO" });
  assert((await takeMessages(pf)).some((line) => line.endsWith("err ICE_AQ_RC_ESVN")));
});

Deno.test("with real timing an update takes its time, and no read waits for it", async () => {
  const cards = createCards({ timing: "real" });
  const pf = cards.pf();
  const update = pf.write("nvm/update", FIRMWARE);
  cards.advance(1000);
  assert.equal(await lastStatus(pf), "[fw.mgmt] Erasing");
  assert.match(await cards.pf(PF1).readText("info"), /board.id K91258-000/);
  await assert.rejects(pf.read("nvm/flash"), { code: "EBUSY" });
  cards.advance(10_000);
  await update;
  const activation = pf.write("nvm/activate", "1");
  cards.advance(1000);
  await assert.rejects(pf.read("info"), { code: "EBUSY" });
  cards.advance(10_000);
  await activation;
  assert.equal(await running(pf), "5.00");
});
