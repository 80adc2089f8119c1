import assert from "node:assert/strict";
import { concat } from "../../../../src/base/bytes.ts";
import { GuestMemory } from "../../../../src/run/kernel/pci/guest-memory.ts";
import {
  access,
  ATQ,
  CONFIG,
  DYN_CTL,
  ftruncate,
  guest,
  HELLO,
  READ,
  WRITE,
} from "./fake-guest.ts";

/** Stands for a card, at any address. Its functions are those of a real one. */
const movedTo = (slot, card) => ({
  slot,
  scheduler: card.scheduler,
  functionAt: (offset) => card.functionAt(offset),
});

Deno.test("a command goes through the guest's memory, and an interrupt comes back", () => {
  using linux = guest();
  linux.start();
  assert.equal(linux.apiVersion(), 1);
  linux.write(8, 77, { space: 3 });
  linux.write(DYN_CTL, 0x5);
  assert.deepEqual([linux.interrupts(), linux.interrupts()], [[77], []]);
  assert.equal(linux.read(ATQ.length + 3, { width: 1 }), 0x80);
});

Deno.test("a reply spares the driver the reads that it can", () => {
  using linux = guest();
  linux.start();
  linux.apiVersion();
  const reply = (offset, written, more) =>
    linux.send(concat([
      ...written ? [access({ operation: WRITE, ...written, ...more })] : [],
      access({ operation: READ, offset, ...more }),
    ]));
  assert.deepEqual(reply(ATQ.head), [1, 0x1, ATQ.head, 1]);
  assert.deepEqual(reply(0xb612c, { offset: ATQ.tail, value: 1 }), [0, 0x3]);
  assert.deepEqual(reply(0xb612c), [0, 0x1]);
  const flagsAfter = (offset) => reply(0x174, { offset }, { space: CONFIG, width: 2 })[1];
  assert.deepEqual([flagsAfter(0x170), flagsAfter(0x168)], [0x5, 0x1]);

  // After an interrupt. Its causes, which a read clears, and the head, which one acts on, are left out.
  linux.write(0x16ca80, 3);
  const words = reply(0x16ca00).slice(2);
  const told = new Map(words.flatMap((word, i) => i % 2 ? [] : [[word, words[i + 1]]]));
  assert.deepEqual(
    [told.get(ATQ.length), told.has(0x80380), told.has(0x16ca00), told.has(ATQ.head)],
    [2 ** 31 + 64, true, false, false],
  );
  assert.deepEqual([DYN_CTL + 12, DYN_CTL, ATQ.tail].map((at) => told.has(at + 1)), [
    true,
    false,
    false,
  ]);
});

Deno.test("cards are found at any address, below root ports", () => {
  const slots = ["0000:18:00", "0000:19:00", "0000:00:05", "10000:ff:1f"];
  using linux = guest({
    options: { cards: 4 },
    arrange: (cards) => cards.map((card, i) => movedTo(slots[i], card)),
  });
  assert.equal(linux.kernelArguments[1], "icefs.domains=0,65536");
  const config = (root, id, offset) => linux.read(offset, { space: CONFIG, root, id });
  const classes = (...places) => places.map(([root, id]) => config(root, id, 8) >>> 16);
  assert.deepEqual(classes([0, 0x1801], [0, 0x1900], [0, 0x28], [1, 0xfff9]), Array(4).fill(0x200));
  assert.deepEqual(classes([0, 0], [0, 0x08], [0, 0x10], [1, 0x08]), [0x600, 0x604, 0x604, 0x604]);
  assert.deepEqual(classes([0, 0x1802], [1, 0x1800], [2, 0]), Array(3).fill(0xffff));
  assert.deepEqual([config(0, 0x08, 0x18), config(0, 0x10, 0x18)], [0x181800, 0x1a1900]);

  assert.throws(
    () => guest({ arrange: ([card]) => Array(33).fill(card) }),
    /room for 32 cards, and not for 33/,
  );
});

Deno.test("a function is looked up at each access", () => {
  let present = false;
  using linux = guest({
    arrange: ([card]) => [{
      ...movedTo(card.slot, card),
      functionAt: (offset) => card.functionAt(present && offset === 0x108 ? 1 : offset),
    }],
  });
  const vendor = (
    there,
  ) => (present = there, linux.read(0, { space: CONFIG, id: 0x1908, width: 2 }));
  assert.deepEqual([false, true, false].map(vendor), [0xffff, 0x8086, 0xffff]);
});

Deno.test("DMA reaches the guest's memory and nothing else, and the guest cannot shrink it", () => {
  const memory = new GuestMemory();
  assert.equal(memory.at(0, 1), undefined);
  ftruncate(memory.fd, 8192n);
  memory.map();
  assert.equal(ftruncate(memory.fd, 4096n), -1);
  const last = memory.at(8191, 1);
  const outside = [[8191, 2], [8193, 0], [-1, 2], [1, -1], [2 ** 64, 1], [0.5, 1], [NaN, 1]];
  assert.deepEqual(outside.filter((range) => memory.at(...range)), []);
  memory.close();
  assert.equal(last[0]++, 0);
});

Deno.test("a guest that reads nothing holds nothing up", () => {
  using linux = guest();
  linux.start();
  for (let data = 0; data < 5000; data++) {
    linux.write(8, data, { space: 3 });
    linux.write(DYN_CTL, 0x5);
  }
  const received = [];
  for (let some; (some = linux.interrupts()).length > 0; linux.read(0)) received.push(...some);
  assert.deepEqual(received, [...Array(5000).keys()]);

  for (let i = 0; i < 1e5 && !linux.failures[0]; i++) linux.post(access({ operation: READ }));
  assert.match(linux.failures.join("\n"), /^.* does not take its replies$/);
});

Deno.test("a packet that our glue never sends ends the service, with the reason", () => {
  const write = access({ operation: WRITE });
  const cases = [
    [new Uint8Array(0), /0 bytes/],
    [write.subarray(1), /15 bytes/],
    [concat(Array(257).fill(write)), /4097 bytes/],
    [access({ operation: 9 }), /operation 9/],
    [concat([access({ operation: READ }), write]), /goes on after/],
    [access({ operation: HELLO, value: 1 }), /version 1/],
  ];
  for (const [packet, reason] of cases) {
    using linux = guest();
    linux.send(packet);
    assert.equal(linux.read(0), undefined);
    assert.equal(linux.failures.length, 1);
    assert.match(linux.failures[0], reason);
  }
});
