/** The guest's end of the transport, for a test to play. */

import { MIB, setUint } from "../../../../src/base/bytes.ts";
import { Clock } from "../../../../src/base/clock.ts";
import { Slots } from "../../../../src/machine/slots.ts";
import { FCNTL, libc, OPEN } from "../../../../src/os/libc.ts";
import { servePci } from "../../../../src/run/kernel/pci/transport.ts";

export const { ftruncate, pread, pwrite } = Deno.dlopen("libc.so.6", {
  ftruncate: { parameters: ["i32", "i64"], result: "i32" },
  pread: { parameters: ["i32", "buffer", "usize", "i64"], result: "i32" },
  pwrite: { parameters: ["i32", "buffer", "usize", "i64"], result: "i32" },
}).symbols;

// Literal numbers, as kernel/glue/wire.h and the real driver have them.
export const [HELLO, READ, WRITE] = [1, 2, 3];
export const CONFIG = 6;
const PF0 = 0x1800;
export const ATQ = { low: 0x80000, high: 0x80100, length: 0x80200, head: 0x80300, tail: 0x80400 };
export const DYN_CTL = 0x160000;
export const MEMORY_BYTES = MIB;
export const RING = 0x1000;

export function access(
  { operation, root = 0, id = PF0, space = 0, offset = 0, width = 4, value = 0 },
) {
  const bytes = new Uint8Array(16);
  setUint(bytes, 0, 4, offset);
  setUint(bytes, 4, 2, id);
  setUint(bytes, 8, 4, value);
  bytes.set([root, space], 6);
  bytes.set([operation, width], 12);
  return bytes;
}

export function guest({ options = {}, arrange = (cards) => cards } = {}) {
  const [bugs, failures, watchers] = [[], [], new Map()];
  const clock = new Clock();
  const slots = new Slots(options, { clock, notice() {}, onBug: (error) => bugs.push(error) });
  const loop = {
    watch: (fd, _events, onReady) => watchers.set(fd, onReady),
    unwatch: (fd) => watchers.delete(fd),
  };
  const cards = arrange(slots.plans.map((_, index) => slots.card(index)));
  const service = servePci(cards, { loop, onFailure: (message) => failures.push(message) });
  const [accesses, interrupts, memory] = service.inherit;
  for (const fd of [accesses, interrupts]) libc.fcntl(fd, FCNTL.SET_FL, OPEN.NONBLOCK);
  ftruncate(memory, BigInt(MEMORY_BYTES));

  const receive = (fd) => {
    const packet = new Uint32Array(256);
    return [...packet.subarray(0, Math.max(0, libc.read(fd, packet, 1024n)) / 4)];
  };
  const post = (packet) => {
    libc.write(accesses, packet, BigInt(packet.length));
    for (const onReady of [...watchers.values()]) onReady();
  };
  const send = (packet) => (post(packet), receive(accesses));
  const self = {
    ...service,
    bugs,
    failures,
    clock,
    cards,
    post,
    send,
    read: (offset, more) => send(access({ operation: READ, offset, ...more }))[0],
    write: (offset, value, more) => send(access({ operation: WRITE, offset, value, ...more })),
    interrupts: () => receive(interrupts),
    store: (address, bytes) => pwrite(memory, bytes, BigInt(bytes.length), BigInt(address)),
    load(address, length) {
      const bytes = new Uint8Array(length);
      pread(memory, bytes, BigInt(length), BigInt(address));
      return bytes;
    },
    /** Turns on DMA, MSI-X and the AdminQ. */
    start() {
      self.write(4, 0x6, { space: CONFIG, width: 2 });
      self.write(0x72, 0x8000, { space: CONFIG, width: 2 });
      self.write(12, 0, { space: 3 });
      for (const register of [ATQ.length, ATQ.head, ATQ.tail, ATQ.high]) self.write(register, 0);
      self.write(ATQ.low, RING);
      self.write(ATQ.length, 2 ** 31 + 64);
    },
    /** Sends `get_ver` as the ring's first command, and returns the API's major version. */
    apiVersion() {
      self.store(RING, Uint8Array.of(0, 0x20, 1, 0, ...Array(28).fill(0)));
      self.write(ATQ.tail, 1);
      return self.read(ATQ.head) === 1 ? self.load(RING, 32)[29] : undefined;
    },
    [Symbol.dispose]() {
      service.close();
      slots.close();
    },
  };
  send(access({ operation: HELLO, value: 2 }));
  return self;
}
