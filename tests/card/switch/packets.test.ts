/** What the guest's kernel cannot be made to do: tunnels, SCTP, several queues, and nonsense. */

import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import { concat, uintBytes } from "../../../src/base/bytes.ts";
import { seededRandom } from "../../../src/base/random.ts";
import { fromHex } from "../../support/cards.ts";
import { LONG, SEED } from "../../support/needs.ts";
import { bits, cabled, ENTRIES, MEMORY_BYTES, RX_RING, TX_DATA, TX_RING } from "./rig.ts";

const ETHERNET = "021ce0000001 021ce0000000";
const PLAIN = fromHex(`${ETHERNET} 88b5`.padEnd(130, "5"));
const MDD_EVENT = 0xfc068;

function sum(...parts) {
  const bytes = concat([...parts, Uint8Array.of(0)]);
  let total = 0;
  for (let i = 0; i + 1 < bytes.length; i += 2) total += bytes[i] * 256 + bytes[i + 1];
  return (total - 1) % 0xffff + 1;
}
const word = (value) => Uint8Array.of(value >> 8, value);

Deno.test("a frame crosses from one card to another, and a full ring drops and counts", () => {
  const { near, far, bugs } = cabled({ cards: 2 });
  for (let i = 0; i < ENTRIES + 2; i++) near.send(PLAIN);
  const frames = far.received();
  assert.equal(frames.length, ENTRIES - 1);
  assert.deepEqual(frames[0].bytes, PLAIN);
  assert.deepEqual([far.counter("rx_dropped"), far.counter("rx_unicast.nic")], [3, ENTRIES + 2]);
  assert.equal(near.memory[TX_RING + 8] & 0xf, 0xf);
  far.control("link", "down");
  near.send(PLAIN);
  assert.equal(near.counter("tx_dropped_link_down.nic"), 1);
  assert.deepEqual(bugs, []);
});

Deno.test("TCP in a UDP tunnel is cut into segments with every length and checksum right", () => {
  const { near, far } = cabled();
  const [outer, inner] = ["0a000001 0a000002", "c0a80001 c0a80002"];
  const seed = (addresses, protocol) => word(sum(fromHex(addresses), word(protocol))).toHex();
  const headers = fromHex(
    `${ETHERNET} 0800 45000000 0010 0000 4011 0000 ${outer} 1234 12b5 0000 ${seed(outer, 17)}` +
      `08000000 00000100 ${ETHERNET} 0800 45000000 ffff 4000 4006 0000 ${inner}` +
      `0001 0002 ffffff00 00000000 5099 1000 ${seed(inner, 6)} 0000`,
  );
  const payload = Uint8Array.from({ length: 2501 }, (_, i) => i * 7);
  near.send(concat([headers, payload]), {
    context: [[0, 3], [2, 5], [9, 1], [12, 15], [23, 1], [68, 1], [94, 2501], [114, 1000]],
    fields: [[73, 3], [76, 1], [80, 7], [87, 5], [94, 5]],
  });
  const frames = far.received().map(({ bytes }) => bytes);
  assert.deepEqual(concat(frames.map((frame) => frame.subarray(104))), payload);
  const fields = frames.map((frame) => {
    const view = new DataView(frame.buffer);
    const pseudo = (addresses, protocol, at) =>
      sum(fromHex(addresses), word(protocol), word(frame.length - at), frame.subarray(at));
    const sums = [sum(frame.subarray(14, 34)), sum(frame.subarray(64, 84))];
    assert.deepEqual([...sums, pseudo(outer, 17, 34), pseudo(inner, 6, 84)], Array(4).fill(0xffff));
    return [...[16, 18, 38, 66, 68].map((at) => view.getUint16(at)), view.getUint32(88), frame[97]];
  });
  assert.deepEqual(fields, [
    [1090, 0x10, 1070, 1040, 0xffff, 0xffffff00, 0x90],
    [1090, 0x11, 1070, 1040, 0, 744, 0x10],
    [591, 0x12, 571, 541, 1, 1744, 0x19],
  ]);
});

Deno.test("SCTP gets its CRC, as RFC 3720 has it for 32 zeros, and the frame's own can be kept", () => {
  const { near, far } = cabled();
  const frame = fromHex(
    `${ETHERNET} 0800 45000034 00000000 40846644 0a000001 0a000002${"00".repeat(32)}`,
  );
  near.send(frame);
  far.bus.write(0x280000 + 3 * 8192, far.bus.read(0x280000 + 3 * 8192) & ~(1 << 21));
  near.send(frame, { fields: [[73, 2], [76, 2], [80, 7], [87, 5], [94, 3]] });
  const [bad, good] = far.received();
  assert.deepEqual(good.bytes.subarray(42, 46), fromHex("aa36918a"));
  assert.deepEqual(good.bytes.subarray(66), uintBytes(4, crc32(good.bytes.subarray(0, 66))));
  assert.deepEqual([bad, good].map(({ descriptor }) => descriptor.getUint8(8)), [0x2b, 0x0b]);
});

Deno.test("RSS hashes as in Microsoft's published example, and the table picks the queue", () => {
  const { near, far } = cabled();
  const vsi = `0${far.open({ receiveQueues: 4 }).toString(16)}80`;
  const key = "6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa";
  far.must(0x0b02, vsi, fromHex(key.padEnd(104, "0")));
  far.must(0x0b03, `${vsi} 0000`, Uint8Array.from({ length: 64 }, (_, i) => i === 0x38 ? 3 : 0));
  const ip = "45000028 00000000 40060000 420995bb a18e6450";
  near.send(fromHex(`${ETHERNET} 0800 ${ip} 0aea 06e6 00000000 00000000 5000 0000 00000000`));
  const descriptor = RX_RING + 3 * ENTRIES * 32;
  assert.deepEqual(far.memory.subarray(descriptor + 12, descriptor + 16), uintBytes(4, 0x51ccc178));
  assert.deepEqual(far.received(), []);
});

Deno.test("a frame is stamped when it arrives, whatever became of the one before it", () => {
  const { near, far, clock } = cabled();
  const runTimer = (driver, on) =>
    driver.must(0x0c00, "", fromHex(`02000140 0f004803 00030000 0${on}000000`));
  far.open({ format: 0x802 });
  runTimer(near, 1);
  runTimer(far, 0);
  near.send(PLAIN, { context: [[69, 1]] });
  clock.advance(1e6);
  runTimer(far, 1);
  near.send(PLAIN);
  near.send(PLAIN, { context: [[69, 1]] });
  const stampsNs = far.received().map(({ descriptor }) => descriptor.getUint32(28, true));
  assert.deepEqual(stampsNs.map((ns) => Math.round(ns / 10) * 10), [0, 1e9, 1e9 + 500]);
});

Deno.test("a queue with a wrong descriptor is stopped and reported, until it is set up anew", () => {
  const { near, far, bugs } = cabled();
  const data = (...fields) => bits(16, [0, TX_DATA], ...fields);
  const last = (bytes, ...fields) => data([68, 3], [98, bytes], ...fields);
  const segments = (bytes, each) => bits(16, [64, 1], [68, 1], [94, bytes], [114, each]);
  for (
    const [type, spoil] of [
      [0, () => near.post(bits(16, [64, 5]))],
      [0, () => near.post(last(60, [80, 127]))],
      [1, () => near.post(bits(16, [0, MEMORY_BYTES - 59], [68, 3], [98, 60]))],
      [1, () => near.post(last(60, [63, 1]))],
      [4, () => near.bus.write(0x2c0000, ENTRIES)],
      [5, () => near.post(...Array(8).fill(data([98, 10])), last(10))],
      [7, () => near.post(last(16))],
      [7, () => near.post(last(9729))],
      [8, () => near.post(segments(999, 100), last(1000))],
      [8, () => near.post(segments(1000, 0), last(1000))],
    ]
  ) {
    near.open();
    spoil();
    assert.equal(near.bus.read(MDD_EVENT), 2 ** 31 + type * 2 ** 26, String(spoil));
    assert.equal(near.bus.read(0x16ca00), 2 ** 19);
    near.bus.write(MDD_EVENT, 0xffffffff);
    near.send(PLAIN);
    assert.deepEqual(far.received(), []);
  }
  near.open();
  far.memory.fill(0xff, RX_RING, RX_RING + 8);
  near.send(PLAIN);
  assert.deepEqual([far.bus.read(0x294280), far.bus.read(0x120000)], [1, 0]);
  far.open();
  near.send(PLAIN);
  assert.equal(far.received().length, 1);
  assert.deepEqual(bugs, []);
});

Deno.test("random descriptors, frames, rules and VF accesses break nothing", () => {
  for (let seed = SEED; seed < SEED + (LONG ? 200 : 1); seed++) {
    const random = seededRandom(seed);
    const pick = (choices) => choices[random(choices.length)];
    const byte = () => pick([0, 0, 0, 1, 6, 17, 0x45, 0x81, 132, 0xff, random(256)]);
    const noise = (length) => Uint8Array.from({ length }, byte);
    const someBits = (from, to) =>
      Array.from({ length: random(5) }, () => [from + random(to - from), 1]);
    const { near, far, bugs } = cabled();
    near.bus.writeConfig(0x170, uintBytes(2, 2));
    near.bus.writeConfig(0x168, uintBytes(2, 9));
    const vf = near.card.functionAt(8);
    vf.attach({ at: (from, length) => near.bus.dma(from, length) }, () => {});
    vf.writeConfig(4, uintBytes(2, 0x4));
    let arrived = 0;
    for (let step = 0; step < 400; step++) {
      if (near.bus.read(MDD_EVENT) || step % 20 === 0) {
        near.bus.write(MDD_EVENT, 1);
        arrived += far.received().length;
        near.open();
        far.open({ format: pick([1, 2, 6]) });
      }
      const frame = noise(pick([17, 40, 60, 200, 3000]));
      frame.set(fromHex(pick(["0800", "86dd", "8100", "88cc"])), 12);
      const context = random(2) ? undefined : someBits(0, 128).filter(([bit]) => bit >> 2 !== 16);
      if (random(8) === 0) near.post(bits(16, [64, 8], [78, near.vsi], ...someBits(0, 64)));
      near.send(frame, { context, fields: someBits(70, 98) });

      const target = pick([near, far]);
      const rule = bits(16, [32, random(12)], [68, target.vsi], [112, 20], ...someBits(64, 84));
      target.command(0x02a0, "0100", concat([rule, frame.subarray(0, 17), noise(3)]));
      if (random(10) === 0) target.command(0x0211, `0${target.vsi.toString(16)}80`, noise(128));
      if (random(10) === 0) far.bus.write(0x280000 + 8192 * random(8), random(2 ** 31));
      near.bus.write(pick([0x72000, 0x73000, 0x73800, 0x1d1800, 0x90000]), pick([0, 1, 0x10000]));
      const register = pick([
        0,
        0x2000,
        0x6400,
        0x6800,
        0x7c00,
        0x8000,
        0x8400,
        4 * random(0x4000),
      ]);
      vf.write(register, pick([0, 1, 0x80000020, TX_DATA, random(MEMORY_BYTES)]));
      assert.deepEqual(bugs, [], `step ${step} with ICEFS_SEED=${seed}: ${bugs[0]?.stack}`);
    }
    assert(arrived > 10, `only ${arrived} frames arrived`);
  }
});
