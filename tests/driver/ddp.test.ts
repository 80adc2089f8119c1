import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import { setUint } from "../../src/base/bytes.ts";
import { buildDdp, parseDdp } from "../../src/formats/ddp.ts";
import { DEFAULT_VERSIONS } from "../../src/formats/versions.ts";
import { FIRMWARE, machine, rebind, takeMessages, traffic, value } from "../support/cards.ts";
import { ok, PF1, tempFolder } from "../support/shell.ts";

const ddp = (version, others) => buildDdp({ ...DEFAULT_VERSIONS, "fw.app": version, ...others });

/** The segments are: metadata, three signing ones, E810, E830 and runtime. */
function edited(edit) {
  const bytes = ddp("1.3.40.0");
  edit(parseDdp(bytes).map((segment) => segment.bytes));
  return bytes;
}

function firmwareFolder(files) {
  const folder = tempFolder();
  const packages = `${folder.path}/intel/ice/ddp`;
  Deno.mkdirSync(packages, { recursive: true });
  const put = (name, bytes) => Deno.writeFileSync(`${packages}/${name}`, bytes);
  for (const [name, bytes] of Object.entries(files)) put(name, bytes);
  return {
    ...folder,
    packages,
    put,
    cards: (options) => createCards({ firmwarePath: folder.path, ...options }),
  };
}

const loaded = async (pf) =>
  `${await value(pf, "ddp/state")} ${await value(pf, "versions/running/fw.app")}`;

Deno.test("the first function downloads the package, and the next finds it present", async () => {
  using folder = firmwareFolder({ "ice.pkg": ddp("1.3.40.0") });
  const cards = folder.cards();
  assert.equal(
    (await takeMessages(cards.pf()))[0],
    "The DDP package was successfully loaded: ICE OS Default Package version 1.3.40.0",
  );
  assert.equal(
    (await takeMessages(cards.pf(PF1)))[0],
    "DDP package already present on device: ICE OS Default Package version 1.3.40.0",
  );
  assert.match(await cards.pf().readText("adminq/trace"), /download_pkg/);
  assert.doesNotMatch(await cards.pf(PF1).readText("adminq/trace"), /download_pkg/);

  folder.put("ice.pkg", ddp("1.3.41.0"));
  await rebind(cards.pf());
  assert.match((await takeMessages(cards.pf()))[0], /a compatible DDP package is already present/);
  assert.equal(await loaded(cards.pf()), "loaded 1.3.40.0");
  await cards.pf(PF1).write("sim/driver", "unbound");
  await rebind(cards.pf());
  assert.equal(await loaded(cards.pf()), "loaded 1.3.41.0");
});

Deno.test("a package named after the serial number comes first", async () => {
  using folder = firmwareFolder({
    "ice.pkg": ddp("1.3.40.0"),
    "ice-021ce0ffff000008.pkg": ddp("1.3.50.0"),
  });
  const cards = folder.cards({ cards: 2, ports: 1 });
  assert.deepEqual(await Promise.all(cards.addresses.map((address) => loaded(cards.pf(address)))), [
    "loaded 1.3.40.0",
    "loaded 1.3.50.0",
  ]);
});

for (
  const script of [
    "ln -s v.pkg ice.pkg",
    "xz -C crc32 v.pkg; ln -s v.pkg.xz ice.pkg.xz",
    "zstd -q v.pkg -o ice.pkg.zst",
  ]
) {
  Deno.test(`a package is found after: ${script}`, async () => {
    using folder = firmwareFolder({ "v.pkg": ddp("1.3.40.0") });
    await ok(script, { cwd: folder.packages });
    assert.equal(await loaded(folder.cards().pf()), "loaded 1.3.40.0");
    assert.match(
      await ok("icefs inspect ice.pkg*", { cwd: folder.packages }),
      /^version: 1.3.40.0$/m,
    );
  });
}

const SAFE_MODE = {
  "no package": [{}, "Direct firmware load for intel/ice/ddp/ice.pkg failed with error -2"],
  "a damaged archive": [
    { "ice.pkg.xz": new Uint8Array(99) },
    "Direct firmware load for intel/ice/ddp/ice.pkg failed with error -22",
  ],
  "a cut package": [
    { "ice.pkg": ddp("1.3.40.0").subarray(0, 20_000) },
    "The DDP package file is invalid.",
  ],
  "a newer major version": [
    { "ice.pkg": ddp("2.0.0.0") },
    "The DDP package file version is higher",
  ],
  "an older minor version": [
    { "ice.pkg": ddp("1.2.0.0") },
    "The DDP package file version is lower",
  ],
  "no signature for the model": [
    { "ice.pkg": edited((segments) => segments[1][48] = 9) },
    "An unknown error occurred",
  ],
  "a format too new for firmware": [
    { "ice.pkg": edited((segments) => segments[4][5] = 1) },
    "The firmware loaded on the device is not compatible",
  ],
};

for (const [name, [files, message]] of Object.entries(SAFE_MODE)) {
  Deno.test(`${name} means safe mode, until the driver is bound with a good one`, async () => {
    using folder = firmwareFolder(files);
    const pf = folder.cards().pf();
    assert.equal(await loaded(pf), "safe-mode 0.0.0.0");
    assert((await takeMessages(pf)).some((line) => line.startsWith(message)));
    assert.doesNotMatch(await pf.readText("info"), /fw\.app\.name/);
    folder.put("ice.pkg", ddp("1.3.40.0"));
    await rebind(pf);
    assert.equal(await loaded(pf), "loaded 1.3.40.0");
  });
}

Deno.test("a signing segment that covers no buffers is sent, and passed over", async () => {
  const bytes = edited((segments) => {
    segments[2].set(segments[1]);
    setUint(segments[1], 44 + 16, 4, 0);
  });
  using folder = firmwareFolder({ "ice.pkg": bytes });
  const pf = folder.cards({ ports: 1 }).pf();
  const sent = await traffic(pf, () => rebind(pf));
  assert.deepEqual(
    sent.filter(({ name }) => name === "download_pkg").map(({ params }) => params.slice(0, 2)),
    ["00", "00", "00", "01"],
  );
  assert.equal(await loaded(pf), "loaded 1.3.40.0");
});

Deno.test("segments of unknown types are passed over", async () => {
  using folder = firmwareFolder({
    "ice.pkg": edited((segments) => [0, 3, 5].forEach((i) => segments[i].fill(0x77, 0, 4))),
  });
  assert.equal(await loaded(folder.cards().pf()), "loaded 1.3.40.0");
});

Deno.test("a track id of 0 is shown", async () => {
  using folder = firmwareFolder({
    "ice.pkg": ddp("1.3.4.0", { "fw.app.bundle_id": "0x00000000" }),
  });
  assert.match(
    await folder.cards().pf().readText("info"),
    /fw.app 1.3.4.0\n +fw.app.bundle_id 0x00000000\n/,
  );
});

Deno.test("in safe mode the driver does not know that an EMP reset would do", async () => {
  using folder = firmwareFolder({});
  const pf = folder.cards().pf();
  await pf.write("nvm/update", FIRMWARE);
  assert.match(
    await pf.readText("nvm/status"),
    /^Activate new firmware by power cycling the system$/m,
  );
});

Deno.test("a bad signature is tried five times", async () => {
  const pf = createCards({ ports: 1 }).pf();
  pf.fail("download_pkg", { status: "EBADSIG", count: 4 });
  await rebind(pf);
  assert.equal(await value(pf, "ddp/state"), "loaded");
  pf.fail("download_pkg", { status: "EBADSIG", count: 5 });
  await rebind(pf);
  assert.match((await takeMessages(pf))[0], /its signature is not valid/);
});

Deno.test("five Tx layers are set by the first function, with a core reset", async () => {
  const cards = createCards({ set: { tx_scheduling_layers: "5" } });
  assert(
    (await takeMessages(cards.pf())).includes("Tx scheduling layers switching feature enabled"),
  );
  for (const address of cards.addresses) {
    assert.deepEqual([
      await value(cards.pf(address), "ddp/tx_layers"),
      await value(cards.pf(address), "ddp/state"),
    ], ["5", "loaded"]);
  }
});

Deno.test("a refused Tx topology leaves a working card with nine layers", async () => {
  const pf = createCards({ ports: 1, set: { tx_scheduling_layers: "5" } }).pf();
  pf.fail("set_tx_topo");
  await pf.write("sim/reset", "power");
  assert.deepEqual([await value(pf, "ddp/tx_layers"), await loaded(pf)], ["9", "loaded 1.3.36.0"]);
  await pf.write("sim/reset", "power");
  assert.equal(await value(pf, "ddp/tx_layers"), "5");
});

Deno.test("the first probes share one unpacked copy of a compressed package", async () => {
  using folder = firmwareFolder({ "ice.pkg": ddp("1.3.40.0") });
  await ok(`zstd -q --rm ${folder.packages}/ice.pkg`);
  const { ports } = machine({ cards: 2, firmwarePath: folder.path });
  const files = new Set(ports.map(({ device }) => device.driver.hw.ddpFile));
  assert.deepEqual([...files], [ddp("1.3.40.0")]);
});
