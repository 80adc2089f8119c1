/** Cards in this process, from the outside and from the inside. */

import { buildFirmware } from "../../mod.ts";
import { FLAG } from "../../src/protocol/descriptor.ts";
import { HostQueues } from "../../src/driver/queues.ts";
import { Clock } from "../../src/base/clock.ts";
import { encodePldm, parsePldm } from "../../src/formats/pldm.ts";
import { Machine } from "../../src/machine/machine.ts";
import { lines } from "./shell.ts";

export const NEW = { "fw.psid.api": "5.00", "fw.bundle_id": "0x80025000", "fw.undi": "1.4000.0" };
export const FIRMWARE = buildFirmware({ set: NEW });

export const fromHex = (digits) => Uint8Array.fromHex(digits.replaceAll(" ", ""));
export const value = async (pf, path) => (await pf.readText(path)).trim();
export const running = (pf) => value(pf, "versions/running/fw.psid.api");
export const stored = (pf) => value(pf, "versions/stored/fw.psid.api");

/** The driver's messages since the last call. */
export async function takeMessages(pf) {
  const all = lines(await pf.readText("kmsg"));
  await pf.write("kmsg", "\n");
  return all.map((line) => line.slice(line.indexOf(": ") + 2));
}

/** The exchanges that `action` leads to. */
export async function traffic(pf, action) {
  const entries = [];
  const stop = pf.watch((entry) => entries.push(entry));
  try {
    await action();
  } finally {
    stop();
  }
  return entries;
}

export async function rebind(pf) {
  await pf.write("sim/driver", "unbound");
  await takeMessages(pf);
  await pf.write("sim/driver", "bound");
}

/** A package after `edit` has changed its parsed form. */
export function editedFirmware(edit, from = FIRMWARE) {
  const parsed = parsePldm(from.slice());
  edit(parsed);
  return encodePldm(parsed);
}

export function machine(options = {}) {
  const clock = new Clock();
  const bugs = [];
  const host = new Machine(options, { clock, notice() {}, onBug: (error) => bugs.push(error) });
  const ports = [...host.functions.values()].map((port) => port());
  const { card } = ports[0];
  function run(task) {
    const job = card.scheduler.spawn(task);
    if (bugs.length > 0) throw bugs[0];
    return job.result();
  }
  return { host, clock, ports, card, run, bugs };
}

/** A card with no driver, to which a test sends descriptors of its own. */
export function bareCard(options) {
  const { card, ports, run, clock } = machine(options);
  for (const { device } of ports) run(device.unbind());
  const functions = card.functions.map((bus) => {
    const queues = new HostQueues(bus);
    queues.open();
    const send = (opcode, params = "", { fill, read } = {}) =>
      run(queues.send({
        opcode,
        flags: FLAG.SI | (read ? FLAG.RD : 0),
        params: fromHex(params.replaceAll(" ", "").padEnd(32, "0")),
        buffer: fill ?? read,
      }));
    return { queues, send, status: (...args) => send(...args).status, faults: bus.faults };
  });
  return { card, clock, functions };
}
