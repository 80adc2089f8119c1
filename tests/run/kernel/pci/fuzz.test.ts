/** Whatever a guest sends, and wherever its rings point, the server lives and the card recovers. */

import assert from "node:assert/strict";
import { concat, setUint } from "../../../../src/base/bytes.ts";
import { seededRandom } from "../../../../src/base/random.ts";
import { FEATURES } from "../../../../src/card/features/mod.ts";
import { COMMANDS } from "../../../../src/protocol/commands.ts";
import { ADMINQ, MAILBOX, SIDEBAND } from "../../../../src/protocol/control-queues.ts";
import { LONG, SEED } from "../../../support/needs.ts";
import { access, ATQ, CONFIG, guest, MEMORY_BYTES, READ, RING, WRITE } from "./fake-guest.ts";

const GUESTS = LONG ? 400 : 6;
const STEPS = LONG ? 3000 : 600;
const BUFFER = 0x8000;
const OPCODES = [...COMMANDS.keys()];
const QUEUES = [ADMINQ, MAILBOX, SIDEBAND].flatMap(({ send, receive }) => [send, receive]);
/** Those of every feature, so that a new one is fuzzed from its first day. */
const REGISTERS = FEATURES.flatMap(({ registers = [] }) => registers);

function wildSteps(linux, random) {
  const pick = (...choices) => choices[random(choices.length)];
  const number = () =>
    pick(0, 1, random(8), random(300), 2 ** random(32), random(2 ** 32), 2 ** 32 - 1);
  const address = () =>
    pick(BUFFER, BUFFER, random(MEMORY_BYTES), MEMORY_BYTES - random(64), 2 ** (20 + random(44)));
  // Mostly small numbers, which get past a handler's first checks.
  const noise = (length) =>
    Uint8Array.from({ length }, () => random(3) ? 0 : random(pick(2, 8, 256)));
  const anyAccess = (operation) =>
    access({
      operation,
      root: pick(0, 0, 0, random(256)),
      id: pick(0x1800, 0x1801, 0x1800 + random(512), 0x08, random(0x10000)),
      space: pick(0, 3, CONFIG, random(256)),
      offset: pick(random(0x200), 4 * random(0x400), 4 * random(0x80_0000), number()),
      width: pick(1, 2, 4, 4, random(256)),
      value: number(),
    });

  function command() {
    if (linux.read(ATQ.length) !== 2 ** 31 + 64 || linux.read(ATQ.low) !== RING) linux.start();
    const slot = linux.read(ATQ.tail) % 64;
    const descriptor = noise(32);
    setUint(descriptor, 0, 2, pick(0x2000, 0x3000, 0x3400, 0x3600, random(0x10000)));
    setUint(descriptor, 2, 2, random(20) ? pick(...OPCODES) : random(0x10000));
    setUint(descriptor, 4, 2, pick(0, random(64), random(600), 4096, random(0x10000)));
    const buffer = address();
    setUint(descriptor, 24, 4, Math.floor(buffer / 2 ** 32));
    setUint(descriptor, 28, 4, buffer % 2 ** 32);
    linux.store(BUFFER, noise(128));
    linux.store(RING + 32 * slot, descriptor);
    linux.write(ATQ.tail, (slot + 1) % 64);
    linux.read(ATQ.head);
  }

  function ring() {
    const { baseLow, baseHigh, length, head, tail } = pick(...QUEUES);
    const base = address();
    if (base < MEMORY_BYTES - 256) linux.store(base, noise(256));
    linux.write(baseLow, base % 2 ** 32);
    linux.write(baseHigh, Math.floor(base / 2 ** 32));
    linux.write(length, pick(2 ** 31 + random(1024), number()));
    linux.write(pick(head, tail), number());
    linux.write(tail, number());
  }

  function register() {
    const { at, count = 1 } = pick(...REGISTERS);
    const offset = at + 4 * random(pick(Math.min(count, 4), count));
    const id = 0x1800 + random(2);
    linux.write(offset, number(), { id });
    assert.equal(typeof linux.read(offset, { id }), "number");
  }

  function packet() {
    const writes = Array.from({ length: random(20) }, () => anyAccess(WRITE));
    assert(linux.send(concat([...writes, anyAccess(READ)])).length >= 2);
  }

  const wait = () => (linux.clock.advance(random(3e6)), linux.interrupts());
  return () => pick(command, command, command, command, ring, register, packet, wait, linux.start);
}

Deno.test("wrong accesses, rings, descriptors and DMA addresses harm only the card's state", () => {
  for (let seed = SEED; seed < SEED + GUESTS; seed++) {
    const random = seededRandom(seed);
    const options = { seed, timing: seed % 3 ? "instant" : "real" };
    using linux = guest({ options });
    const next = wildSteps(linux, random);
    try {
      for (let step = 0; step < STEPS; step++) {
        next()();
        if (linux.bugs.length > 0) throw linux.bugs[0];
      }
      linux.cards[0].reset("power");
      linux.clock.advance(10e6);
      linux.start();
      assert.deepEqual([linux.apiVersion(), linux.failures, linux.bugs], [1, [], []]);
    } catch (cause) {
      throw new Error(`ICEFS_SEED=${seed} replays this`, { cause });
    }
  }
});

Deno.test("any bytes are a packet or a named failure", () => {
  const random = seededRandom(SEED);
  let failures = 0;
  for (let round = 0; round < 10 * GUESTS; round++) {
    using linux = guest();
    const length = random(2) ? 16 * random(4) : random(5000);
    linux.send(Uint8Array.from({ length }, () => random(random(2) ? 5 : 256)));
    assert.equal(linux.read(0) === undefined, linux.failures.length === 1);
    assert.deepEqual(linux.bugs, []);
    failures += linux.failures.length;
  }
  assert(failures > 0);
});
