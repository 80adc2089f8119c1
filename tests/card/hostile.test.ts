/** A driver that writes nonsense meets errors on the card: never an exception, nor DMA outside its memory. */

import assert from "node:assert/strict";
import { uintBytes } from "../../src/base/bytes.ts";
import { Clock } from "../../src/base/clock.ts";
import { seededRandom } from "../../src/base/random.ts";
import { FEATURES } from "../../src/card/features/mod.ts";
import { Slots } from "../../src/machine/slots.ts";
import { COMMANDS } from "../../src/protocol/commands.ts";
import { ADMINQ, MAILBOX, QUEUE_LENGTH, SIDEBAND } from "../../src/protocol/control-queues.ts";
import { bufferFlags, DESCRIPTOR, FLAG, STATUS } from "../../src/protocol/descriptor.ts";
import { LONG, SEED } from "../support/needs.ts";

const MEMORY_BYTES = 0x20000;
const RING = 0x1000;
const BUFFER = 0x8000;
const ENTRIES = 32;

function rig(model = "e810") {
  const bugs = [];
  const clock = new Clock();
  const card = new Slots({ model }, { clock, notice() {}, onBug: (bug) => bugs.push(bug) }).card(0);
  const memory = new Uint8Array(MEMORY_BYTES);
  const at = (address, length) =>
    address >= 0 && address + length <= MEMORY_BYTES
      ? memory.subarray(address, address + length)
      : undefined;
  const bus = card.functions[0];
  function open({ send } = ADMINQ) {
    bus.writeConfig(4, uintBytes(2, 0x6));
    for (const register of [send.head, send.tail, send.baseHigh]) bus.write(register, 0);
    bus.write(send.length, ENTRIES + QUEUE_LENGTH.ENABLE);
    bus.write(send.baseLow, RING);
  }
  function send(fields, { params, queue = ADMINQ } = {}) {
    open(queue);
    memory.fill(0, RING, RING + DESCRIPTOR.size);
    if (params) memory.set(params, RING + 16);
    DESCRIPTOR.write(memory, fields, RING);
    bus.write(queue.send.tail, 1);
    return bus.read(queue.send.head) === 1 ? DESCRIPTOR.get(memory, "status", RING) : undefined;
  }
  for (const pf of card.functions) pf.attach({ at }, () => {});
  return { card, bus, clock, memory, bugs, open, send };
}

Deno.test("a buffer outside the memory is BAD_ADDR, and a ring outside it stops with its critical bit", () => {
  const { bus, open, send, bugs } = rig();
  const caps = { opcode: 0x000b, flags: bufferFlags(4096), length: 4096 };
  assert.equal(send({ ...caps, addressLow: BUFFER }), STATUS.OK);
  assert.equal(send({ ...caps, addressLow: MEMORY_BYTES - 4095 }), STATUS.BAD_ADDR);
  assert.equal(send({ ...caps, addressLow: BUFFER, addressHigh: 1 }), STATUS.BAD_ADDR);
  for (
    const spoil of [
      () => bus.write(ADMINQ.send.baseLow, MEMORY_BYTES - 32),
      () => bus.writeConfig(4, uintBytes(2, 0x2)),
      () => bus.write(ADMINQ.send.head, ENTRIES),
    ]
  ) {
    open();
    spoil();
    bus.write(ADMINQ.send.tail, 1);
    assert.equal(
      bus.read(ADMINQ.send.length),
      ENTRIES + QUEUE_LENGTH.ENABLE + QUEUE_LENGTH.CRITICAL,
    );
  }
  assert.equal(send({ opcode: 0x0001 }), STATUS.OK);
  assert.deepEqual(bugs, []);
});

Deno.test("every command has a handler, and what is unknown is counted", () => {
  const handled = FEATURES.flatMap((feature) => Object.keys(feature.commands ?? {}));
  const declared = [...COMMANDS.values()].filter(({ isEvent }) => !isEvent).map(({ name }) => name);
  assert.deepEqual(handled.sort(), declared.sort());
  const { bus, send } = rig();
  assert.equal(send({ opcode: 0x1234 }), STATUS.ENOSYS);
  assert.equal(bus.trace.stats.unknown_commands, 1);
});

Deno.test("random commands and register writes break nothing, on any family", () => {
  const commands = [...COMMANDS.values()];
  const registers = FEATURES.flatMap((feature) => feature.registers ?? []);
  const queueRegisters = [ADMINQ, MAILBOX, SIDEBAND].flatMap(Object.values).flatMap(Object.values);
  for (let seed = SEED; seed < SEED + (LONG ? 400 : 8); seed++) {
    const random = seededRandom(seed);
    const pick = (choices) => choices[random(choices.length)];
    // Small numbers get past the first checks, where wholly random ones would not.
    const byte = () => pick([0, 0, 0, 0, 1, 1, 2, random(8), 0x80, 0xff, random(256)]);
    const word = () =>
      pick([0, 1, random(64), random(MEMORY_BYTES), 0xffffffff, random(0x10000) * 0x10001]);
    const { card, bus, clock, memory, bugs, send } = rig(
      ["e810", "e822", "e825c", "e830"][seed % 4],
    );
    let answered = 0;
    for (let step = 0; step < 2000; step++) {
      const { opcode, buffer, minBytes = 1 } = pick(commands);
      const length = buffer
        ? Math.min(4096, pick([minBytes, minBytes + random(64), 128, 4096]))
        : 0;
      for (let i = 0; i < Math.min(length, 160); i++) memory[BUFFER + i] = byte();
      const reads = buffer === "read" || (buffer === "optional" && random(2) === 0);
      const place = length ? { addressHigh: 0, addressLow: BUFFER } : {};
      const flags = (length ? bufferFlags(length) : 0) | (reads ? FLAG.RD : 0);
      const params = Uint8Array.from({ length: 16 }, byte);
      const queue = pick([ADMINQ, ADMINQ, ADMINQ, MAILBOX, SIDEBAND]);
      if (send({ opcode, flags, length, ...place }, { params, queue }) === STATUS.OK) answered++;

      const { at, count = 1 } = pick(registers);
      const register = pick([
        at + 4 * pick([0, random(count)]),
        pick(queueRegisters),
        4 * random(0x200000),
      ]);
      const target = pick(card.functions);
      target.write(register, word());
      assert(Number.isInteger(target.read(register)));
      target.write(word(), word(), pick([1, 3]));
      if (random(20) === 0) target.writeConfig(random(0x280), uintBytes(pick([1, 2, 4]), word()));
      if (random(20) === 0) clock.advance(1e6);
      assert.deepEqual(bugs, [], `step ${step} with ICEFS_SEED=${seed}: ${bugs[0]?.stack}`);
    }
    assert(answered > 100);
    card.reset("power");
    assert.equal(send({ opcode: 0x0001 }), STATUS.OK);
    assert.equal(bus.read(0xb8188), 0);
  }
});
