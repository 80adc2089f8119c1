import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createCards } from "../../../mod.ts";
import { ALL_MODELS } from "../../../src/formats/models.ts";
import { STATUS } from "../../../src/protocol/descriptor.ts";
import { bareCard, fromHex, machine, takeMessages, value } from "../../support/cards.ts";
import { SAMPLES } from "../../support/needs.ts";

const SFP = fromHex("03040710".padEnd(512, "0"));
const rows = SFP.toHex().match(/.{32}/g)
  .map((row, i) => `0x00${i.toString(16)}0:\t\t${row.replace(/../g, "$& ")}\r\n`);
const PASTED_DUMP = `# ethtool -m eth0 hex on\r\nOffset\t\tValues\r\n${rows.join("")}# `;

const speedOf = (options) => machine(options).ports[0].device.driver.link.speedMbps;

Deno.test("every model links at its own speed, or at the one that it was given", () => {
  const kinds = Map.groupBy(ALL_MODELS, ({ media, linkSpeedMbps }) => media + linkSpeedMbps);
  for (const [{ device, linkSpeedMbps }] of kinds.values()) {
    assert.equal(speedOf({ model: device.toString(16), ports: 1 }), linkSpeedMbps);
  }
  for (const mbps of [100, 1000, 2500, 10_000, 25_000, 40_000, 50_000]) {
    assert.equal(speedOf({ ports: 1, set: { "link.speed": String(mbps) } }), mbps);
  }
});

Deno.test("the ports' controls read back what they take, and refuse the rest whole", async () => {
  using cards = createCards();
  const pf = cards.pf();
  for (
    const [name, written, read] of [
      ["module", "\ufeff Copper 25Gb/s\r\n", "copper 25G"],
      [
        "module",
        "OPTICAL\r\nrx_power = 0.1 mW\r\nTemperature: 40 °C",
        "optical\nrx-power -10\ntemperature 40",
      ],
      ["module", "tx power \u22125.5dBm", "optical\nrx-power -10\ntemperature 40\ntx-power -5.5"],
      ["module", PASTED_DUMP, SFP.toHex()],
      ["module", Buffer.from(`\ufeff${PASTED_DUMP}`, "utf16le"), SFP.toHex()],
      ["temperature", "+71.6°C\r\n", "72"],
      ["clock", "-250 PPB", "-0.25 ppm"],
      ["health", "Port 0x113", "port 275"],
      ["health", "fw 5\r\nport 6\r\n", "fw 5\nport 6"],
      ["led", "blinking", "blinking"],
    ]
  ) {
    await pf.write(`sim/${name}`, written);
    assert.equal(await value(pf, `sim/${name}`), read);
    await pf.write(`sim/${name}`, read);
    assert.equal(await value(pf, `sim/${name}`), read);
  }
  for (
    const [name, written, message] of [
      ["module", "fibre", /write none, optical, copper/],
      ["module", "\n", /write none/],
      ["module", "copper\nrx-power -3", /has no sensors/],
      ["module", "none\ntemperature 3", /the cage is empty/],
      ["module", "optical 7G", /write 1G, 10G, 25G, 40G/],
      ["module", "rx-power 30", /write -40 to 8 \(dBm\)/],
      ["module", "0x0010: 00 01", /follows 0 bytes/],
      ["module", new Uint8Array(256).fill(0x18, 0, 1), /first byte is 0x18/],
      ["module", new Uint8Array(300).fill(3, 0, 1), /has 300 bytes/],
      ["temperature", "62000", /write -40 to 127/],
      ["temperature", "100 F", /degrees Celsius/],
      ["clock", "fast", /\(ppm\), "on" or "off"/],
      ["health", "fw", /a syndrome/],
    ]
  ) {
    const before = await value(pf, `sim/${name}`);
    await assert.rejects(pf.write(`sim/${name}`, written), { code: "EINVAL", message });
    assert.equal(await value(pf, `sim/${name}`), before);
  }
  for (
    const [model, sim, message] of [
      ["1591", "module=none", /has no cage/],
      ["e822", "temperature=60", /has no sensor/],
      ["e830", "clock=5", /no PTP/],
      ["159b", `module=11${"00".repeat(255)}`, /does not fit/],
    ]
  ) assert.throws(() => createCards({ model, sim: [sim] }), { message });
});

Deno.test("what is plugged in and what the sensors read outlasts every reset", async () => {
  const sim = ["module=unsupported", "temperature=99", "clock=3"];
  using cards = createCards({ sim });
  const pf = cards.pf();
  for (const kind of ["pfr", "corer", "globr", "empr", "power"]) {
    await takeMessages(pf);
    await pf.write("sim/reset", kind);
    const read = await Promise.all(sim.map((one) => value(pf, `sim/${one.split("=")[0]}`)));
    assert.deepEqual(read, ["unsupported", "99", "3 ppm"]);
    assert.match((await takeMessages(pf)).join(), /An unsupported module type was detected/);
  }
});

if (SAMPLES) {
  Deno.test("a real module gives its link, from its raw bytes and from its hex dump", async () => {
    const raw = Deno.readFileSync(`${SAMPLES}/real/ethtool-m-raw-intel-sfp-sr.bin`);
    const dump = Deno.readTextFileSync(`${SAMPLES}/real/ethtool-m-hex-intel-sfp-sr.txt`);
    using cards = createCards();
    const pf = cards.pf();
    for (const content of [raw, dump.replaceAll("\n", "\r\n")]) {
      await pf.write("sim/module", content);
      assert.equal(await value(pf, "sim/module"), raw.toHex());
      assert.match((await takeMessages(pf)).at(-1), /^NIC Link is up 10 Gbps/);
    }
  });
}

Deno.test("the clock follows the host's, with the crystal's drift and the driver's increment", () => {
  const { card, clock } = bareCard({ sim: ["clock=100"] });
  const [first, second] = card.functions;
  const nowNs = () => second.read(0x888d0) + second.read(0x888d8) * 2 ** 32;
  const order = (command, registers) => {
    for (const [at, value] of [...registers, [0x88810, command], [0x88814, 3]]) {
      first.write(at, value);
    }
  };
  order(0x1, [[0x888e8, 5], [0x888f0, 1]]);
  assert.equal(nowNs(), 2 ** 32 + 5);
  order(0x4, [[0x88908, 0], [0x88910, 2 ** 32 - 5]]);
  clock.advance(10e6);
  assert(Math.abs(nowNs() - 2 ** 32 - 10.001e9) < 5);
  order(0x2, [[0x88908, 0], [0x88910, 1]]);
  const before = nowNs();
  clock.advance(1e6);
  assert(Math.abs(nowNs() - before - 812_581_250) < 2);

  assert.deepEqual([first.read(0x88880), second.read(0x88884)], [0, 1]);
  first.reset("pfr");
  assert.equal(second.read(0x88884), 0);
});

Deno.test("shared parameters pass between functions, and the sideband refuses what is not there", () => {
  const { functions: [first, second] } = bareCard();
  assert.equal(first.status(0x0c90, "0003 0000 07000080"), STATUS.OK);
  assert.deepEqual(second.send(0x0c90, "0103").params.subarray(4, 8), fromHex("07000080"));
  assert.equal(first.status(0x0c90, "0010"), STATUS.EINVAL);
  const message = (digits) => first.status(0x0c00, "", { read: fromHex(digits) });
  assert.equal(message("02000140 0f004803 00030000 01000000"), STATUS.OK);
  assert.equal(message("02000140 0f004803 00030000"), STATUS.EINVAL);
  assert.equal(message("06000040 0f006000 00000000"), STATUS.ENXIO);
});

Deno.test("firmware lists what is wrong, and sends an event only once it was asked to", () => {
  const { card, functions: [first, second] } = bareCard({ sim: ["18:00.1/module=none"] });
  const absent = fromHex("0601 0200 01000000 efbeadde");
  const fill = new Uint8Array(12);
  assert.equal(second.send(0xff22, "", { fill }).params[0], 1);
  assert.deepEqual(fill, absent);
  assert.equal(first.send(0xff22, "", { fill }).params[0], 0);
  assert.equal(first.send(0xff21, "", { fill }).params[0], 6);
  assert.equal(second.queues.receive(), undefined);

  first.send(0xff20, "05");
  assert.equal(first.queues.receive(), undefined);
  first.send(0xff20, "07");
  assert.deepEqual(first.queues.receive().data, absent);
  card.writeControl("temperature", { pf: 1, bytes: new TextEncoder().encode("105") });
  const { opcode, data } = first.queues.receive();
  assert.deepEqual([opcode, data], [0xff22, fromHex("1601 0300 efbeadde efbeadde")]);
  assert.equal(second.queues.receive(), undefined);
});

Deno.test("a power cycle ends the syndromes of sim/health", () => {
  const { card, functions: [first] } = bareCard({ sim: ["18:00.0/health=fw 7"] });
  const listed = () => first.send(0xff22, "", { fill: new Uint8Array(24) }).params[0];
  assert.equal(listed(), 1);
  card.reset("power");
  card.functions[0].writeConfig(4, Uint8Array.of(0x6));
  first.queues.open();
  assert.equal(listed(), 0);
});

Deno.test("the sideband goes on while its function holds the global lock", () => {
  const { functions: [first] } = bareCard();
  assert.equal(first.status(0x0008, "0400 0200"), STATUS.OK);
  assert.equal(first.status(0x0c90, "0103"), STATUS.EBUSY);
  assert.equal(
    first.status(0x0c00, "", { read: fromHex("02000040 0f004803 00030000") }),
    STATUS.OK,
  );
});
