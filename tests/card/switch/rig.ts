/** The least of a driver, in literal bytes: one VSI with a queue each way on every function. */

import assert from "node:assert/strict";
import { uintBytes, utf8 } from "../../../src/base/bytes.ts";
import { Clock } from "../../../src/base/clock.ts";
import { Slots } from "../../../src/machine/slots.ts";
import { fromHex } from "../../support/cards.ts";

export const MEMORY_BYTES = 0x60000;
export const [TX_RING, RX_RING, TX_DATA] = [0x4000, 0x6000, 0x40000];
export const ENTRIES = 32;
const [COMMAND_RING, COMMAND_DATA, RX_DATA] = [0x1000, 0x2000, 0x10000];

/** `[lowest bit, value]` pairs, as a little-endian structure. */
export function bits(length, ...fields) {
  const whole = fields.reduce((all, [bit, value]) => all | BigInt(value) << BigInt(bit), 0n);
  return Uint8Array.from({ length }, (_, i) => Number(whole >> BigInt(8 * i) & 0xffn));
}

function driverOf(card, pf) {
  const bus = card.functions[pf];
  const memory = new Uint8Array(MEMORY_BYTES);
  const view = new DataView(memory.buffer);
  const at = (from, length) =>
    from >= 0 && from + length <= MEMORY_BYTES ? memory.subarray(from, from + length) : undefined;
  bus.attach({ at }, () => {});
  let [tail, nextReceived] = [0, 0];

  /** Gives the status, and what the parameters and the buffer have become. */
  function command(opcode, params, buffer, { fill = false } = {}) {
    for (const register of [0x80300, 0x80400]) bus.write(register, 0);
    const flags = buffer ? 0x1000 | (buffer.length > 512 ? 0x200 : 0) | (fill ? 0 : 0x400) : 0;
    memory.set(bits(32, [0, flags], [16, opcode], [32, buffer?.length ?? 0]), COMMAND_RING);
    memory.set(fromHex(params), COMMAND_RING + 16);
    if (buffer) {
      memory.set(buffer, COMMAND_DATA);
      view.setUint32(COMMAND_RING + 28, COMMAND_DATA, true);
    }
    bus.write(0x80400, 1);
    return {
      status: view.getUint16(COMMAND_RING + 6, true),
      params: new DataView(memory.slice(COMMAND_RING + 16, COMMAND_RING + 32).buffer),
      data: new DataView(memory.slice(COMMAND_DATA, COMMAND_DATA + 4096).buffer),
    };
  }

  function must(...args) {
    const reply = command(...args);
    assert.equal(reply.status, 0, `opcode ${args[0].toString(16)}`);
    return reply;
  }

  function open({ receiveQueues = 1, format = 2 } = {}) {
    bus.writeConfig(4, uintBytes(2, 0x6));
    bus.write(0x91000, 1);
    bus.write(0x80000, COMMAND_RING);
    bus.write(0x80200, 0x80000020);
    const order = Math.log2(receiveQueues);
    const settings = bits(128, [36, 1], [99, 3], [256, receiveQueues], [507, order]);
    const vsi = must(0x0210, "0000 0000 0000 0200", settings).params.getUint16(0, true);
    // The default rule for frames from the cable.
    must(0x02a0, "0100", bits(16, [32, 5], [64 + 17, 1], [64 + 4, vsi]));
    let teid = must(0x0400, `0${pf}`, new Uint8Array(4096), { fill: true }).data.getUint32(
      60,
      true,
    );
    for (let layer = 3; layer < 8; layer++) {
      teid = must(0x0401, "0100", bits(32, [0, teid], [32, 1])).data.getUint32(12, true);
    }
    const context = [[128, TX_RING / 128], [128 + 80, vsi], [128 + 90, 1], [128 + 135, ENTRIES]];
    must(0x0c30, "01", bits(56, [0, teid], [32, 1], ...context));
    for (let queue = 0; queue < receiveQueues; queue++) {
      const ring = RX_RING + queue * ENTRIES * 32;
      const fields = [[32, ring / 128], [89, ENTRIES], [102, 16], [116, 3], [174, 9728]];
      new Uint32Array(bits(32, ...fields).buffer)
        .forEach((word, i) => bus.write(0x280000 + 8192 * i + 4 * queue, word));
      for (let i = 0; i < ENTRIES; i++) {
        memory.set(bits(32, [0, RX_DATA + 2048 * i]), ring + 32 * i);
      }
      bus.write(0x480000 + 4 * queue, format);
      bus.write(0x290000 + 4 * queue, ENTRIES - 1);
      bus.write(0x120000 + 4 * queue, 1);
    }
    tail = nextReceived = 0;
    return vsi;
  }

  function post(...descriptors) {
    for (const descriptor of descriptors) {
      memory.set(descriptor, TX_RING + 16 * tail);
      tail = (tail + 1) % ENTRIES;
    }
    bus.write(0x2c0000, tail);
  }

  /** `fields` are further ones of its data descriptor. */
  function send(frame, { context, fields = [] } = {}) {
    memory.set(frame, TX_DATA);
    const data = bits(16, [0, TX_DATA], [68, 3], [98, frame.length], ...fields);
    post(...context ? [bits(16, [64, 1], ...context)] : [], data);
  }

  /** What has come to queue 0 since the last call. */
  function received() {
    const frames = [];
    for (let at; memory[(at = RX_RING + 32 * nextReceived) + 8] & 1; nextReceived++) {
      const data = RX_DATA + 2048 * nextReceived;
      const descriptor = new DataView(memory.slice(at, at + 32).buffer);
      frames.push({ descriptor, bytes: memory.slice(data, data + descriptor.getUint16(4, true)) });
    }
    return frames;
  }

  const control = (name, text) => card.writeControl(name, { pf, bytes: utf8(text) });
  const counter = (name) =>
    Number(new RegExp(`^${name} (\\d+)`, "m").exec(card.readControl("counters", pf))[1]);
  return { card, bus, memory, command, must, open, post, send, received, control, counter };
}

/** Function 0 of the first card is cabled to function 1 of the last. */
export function cabled(options = {}) {
  const bugs = [];
  const clock = new Clock();
  const slots = new Slots(options, { clock, notice() {}, onBug: (bug) => bugs.push(bug) });
  const [near, far] = [driverOf(slots.card(0), 0), driverOf(slots.card(slots.plans.length - 1), 1)];
  near.control("cable", `${far.card.slot}.1`);
  for (const driver of [near, far]) driver.vsi = driver.open();
  return { near, far, clock, bugs };
}
