import assert from "node:assert/strict";
import { createCards } from "../../../mod.ts";
import { SWITCH_FEATURES } from "../../../src/card/features/switch/mod.ts";
import { fromHex, machine, value } from "../../support/cards.ts";
import { PF1 } from "../../support/shell.ts";
import { bits, cabled } from "./rig.ts";

const FRAME = fromHex("ff".repeat(60));

Deno.test("sim/cable joins both ends, frees those that it takes over, and outlasts a power cycle", async () => {
  using cards = createCards({ cards: 2, sim: ["18:00.0/cable=18:00.1"] });
  const ports = ["0000:18:00.0", PF1, "0000:19:00.0"].map((address) => cards.pf(address));
  const ends = () => Promise.all(ports.map((pf) => value(pf, "sim/cable")));
  assert.deepEqual(await ends(), [PF1, "0000:18:00.0", "quiet"]);
  await ports[2].write("sim/cable", `\ufeff PCI/${PF1}\r\n`);
  await ports[0].write("sim/cable", "Loopback");
  await ports[1].write("sim/reset", "power");
  assert.deepEqual(await ends(), ["loopback", "0000:19:00.0", PF1]);
  await assert.rejects(ports[0].write("sim/cable", "18:00.5"), /no port at "18:00.5"/);
  await assert.rejects(
    ports[0].write("sim/cable", "eth0"),
    /"loopback" or .* such as 0000:18:00.1/,
  );
});

Deno.test("sim/counters takes ethtool's own lines, and nothing of a text with a wrong line", async () => {
  using cards = createCards();
  const pf = cards.pf();
  const nonzero = async () => (await value(pf, "sim/counters")).match(/^.* [1-9]\d*$/gm);
  await pf.write(
    "sim/counters",
    "NIC statistics:\r\n     rx_crc_errors.nic: 17\r\n tx_busy: 0\r\n\r\nRX_BYTES=5\nrx_bytes\t1",
  );
  for (
    const [wrong, message] of [
      ["rx_crc_errors 1", /write rx_crc_errors.nic$/],
      ["tx_timeout.nic 1", /the driver counts tx_timeout.nic/],
      ["constructor 1", /reading this file lists them/],
      ["rx_bytes -1", /write a name and a count/],
      ["rx_bytes 1234567890123456", /up to 15 digits/],
    ]
  ) await assert.rejects(pf.write("sim/counters", `rx_dropped 1\n${wrong}`), { message });
  assert.deepEqual(await nonzero(), ["rx_bytes 6", "rx_crc_errors.nic 17"]);
});

Deno.test("a counter has its true width, and is cleared by a write and by its kind of reset", () => {
  const { near: { bus, card, control, send, counter, vsi } } = cabled();
  const [portBytes, vsiBytes] = [0x380b40, 0x300000 + 8 * vsi];
  const read = (at) => bus.read(at) + 2 ** 32 * bus.read(at + 4);
  read(portBytes);
  control("counters", `tx_bytes.nic ${2 ** 40 - 1}`);
  assert.equal(read(portBytes), 2 ** 40 - 1);
  send(FRAME);
  bus.reset("flr");
  assert.deepEqual([read(portBytes), read(vsiBytes)], [63, 60]);
  card.reset("corer");
  assert.deepEqual([read(portBytes), read(vsiBytes)], [63, 0]);
  bus.write(portBytes, 1);
  assert.deepEqual([read(portBytes), counter("tx_broadcast.nic")], [0, 1]);
});

Deno.test("trouble outlasts resets until it has struck, and none ends it", () => {
  const { near, far, clock } = cabled();
  const active = () => near.card.readControl("trouble", 0);
  near.control("trouble", "TX_Hang\r\nmdd  VF3");
  near.open();
  near.send(FRAME);
  assert.deepEqual([far.received().length, active()], [0, "tx-hang\nmdd vf 3\n"]);
  near.open();
  near.send(FRAME);
  assert.deepEqual([far.received().length, active()], [1, "mdd vf 3\n"]);
  for (const wrong of ["", "hang", "mdd vf 128", "firmware-hang vf 0"]) {
    assert.throws(() => near.control("trouble", wrong), /write "tx-hang", .* to "vf 127"/);
  }
  near.control("trouble", "firmware-hang");
  near.command(0x0001, "");
  assert.equal(near.bus.read(0x80300), 0);
  near.control("trouble", "none");
  clock.advance(10e6);
  assert.deepEqual([active(), near.card.resets.last], ["none\n", "power"]);
});

Deno.test("hung firmware lets commands time out, until its watchdog restarts it", () => {
  const { card, clock, ports } = machine();

  card.writeControl("trouble", { pf: 0, bytes: new TextEncoder().encode("firmware-hang") });
  card.scheduler.spawn(ports[0].device.unbind());
  assert(card.functions[0].trace.stats.timeouts > 0);
  clock.advance(5e6);
  assert.deepEqual([card.resets.last, card.readControl("trouble", 1)], ["empr", "none\n"]);
});

Deno.test("firmware refuses what belongs to another function, or does not exist", () => {
  const { near, far } = cabled();
  const others = `0${far.vsi.toString(16)}80`;
  const list = far.must(0x0208, "0100", fromHex("0300 0100 0000")).data.getUint16(4, true);
  const theirs = far.must(0x02a0, "0100", new Uint8Array(16)).data.getUint16(12, true);
  assert.deepEqual(
    [
      near.command(0x0211, others, new Uint8Array(128)),
      near.command(0x0213, others),
      near.command(0x0b02, others, new Uint8Array(52)),
      near.command(0x0209, "0100", bits(6, [0, 3], [16, 1], [32, list])),
      near.command(0x02a1, "0100", bits(10, [0, 3], [32, list], [48, 1], [64, near.vsi])),
      near.command(0x02a2, "0100", bits(16, [96, theirs])),
      near.command(0x0292, "0000 2000", new Uint8Array(64), { fill: true }),
      near.command(0x02a0, "0200", new Uint8Array(16)),
      near.command(0x0208, "0100", fromHex("2200 0108 0000")),
      near.command(0x0c42, "01", new Uint8Array(64)),
    ].map(({ status }) => status),
    [2, 2, 2, 2, 2, 2, 2, 14, 16, 1],
  );
  far.must(0x02a4, "");
  assert.equal(far.command(0x0213, others).status, 2);
});

Deno.test("a card under our own driver has no state for the switch", () => {
  const { card } = machine();
  card.reset("empr");
  const states = SWITCH_FEATURES.map((feature) => card.peek(feature));
  assert.deepEqual(states.filter((state) => state && state !== card), []);
});
