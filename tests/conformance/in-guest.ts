/** Replays a share of a file of cases on Linux's own driver, from inside the guest, and prints the outcome. */

import { constants, openSync, readSync, writeSync } from "node:fs";
import { latin1 } from "../../src/base/bytes.ts";
import { PF0 } from "../support/shell.ts";
import { messageIn, readCases, replay } from "./replay.ts";

Deno.chdir(Deno.makeTempDirSync({ dir: "/run" }));
const card = `/sys/kernel/debug/ice/${PF0}`;
const controls = `${Deno.env.get("ICEFS_CARDS")}/${PF0}`;
const kmsg = openSync("/dev/kmsg", constants.O_RDONLY | constants.O_NONBLOCK);
const record = new Uint8Array(8192);
/** Waiting for the driver after each event would take minutes. A burst fits in its receive queue. */
const eventFile = openSync(`${controls}/sim/event`, constants.O_WRONLY | constants.O_NONBLOCK);
const BURST = 128;
const SETTLE = new URL("../kernel/oracle/settle.sh", import.meta.url).pathname;

function takeLog() {
  const messages = [];
  for (;;) {
    let line;
    try {
      line = latin1(record.subarray(0, readSync(kmsg, record))).split("\n")[0];
    } catch (error) {
      if (error.code === "EAGAIN") return messages;
      throw error;
    }
    // On a busy machine the PTP clock's worker complains of being late.
    if (line.includes(`;ice ${PF0}: `) && !line.includes("cached PHC time")) messages.push(messageIn(line));
  }
}

new Deno.Command("mkfifo", { args: ["asks", "answers"] }).outputSync();
new Deno.Command("bash", {
  args: ["-c", '. "$0"; while read -r; do settle; echo; done <asks >answers', SETTLE],
}).spawn().unref();
const [asks, answers] = [openSync("asks", "w"), openSync("answers", "r")];

/** Returns when the driver has done what it had to. One shell serves all, as starting one is slow. */
function settle() {
  writeSync(asks, "\n");
  readSync(answers, record);
}

function deliver(events) {
  for (const [i, event] of events.entries()) {
    writeSync(eventFile, event);
    if ((i + 1) % BURST === 0 || i + 1 === events.length) settle();
  }
}

function write(folder, ...pairs) {
  for (const [name, value] of pairs.map((pair) => pair.split("="))) Deno.writeTextFileSync(`${folder}/${name}`, value);
}

/** A probe for each case would take minutes, so it is kept for those that writes cannot undo. */
function renew({ steps }) {
  write(controls, "sim/fail=clear");
  if (Deno.env.get("ICEFS_LONG") || steps.some(({ op }) => op === "chmod")) {
    write(controls, "sim/driver=unbound", "sim/driver=bound");
    settle();
  } else {
    write(`${card}/fwlog`, "enable=0", "modules/all=none", "nr_messages=10", "log_size=128K", "log_size=1M");
  }
}

const hasEmptyEvent = ({ steps }) => steps.some(({ op, size }) => op === "event" && size === 0);
const isOfDefaults = ({ name }) => name.startsWith("default/");
const [file, share, shares] = Deno.args;
const cases = readCases(file).filter((one, i) => i % shares === Number(share) && !hasEmptyEvent(one));
const failures = [];
// The defaults are read first, as the probe left them.
for (const one of [...cases.filter(isOfDefaults), ...cases.filter((one) => !isOfDefaults(one))]) {
  failures.push(...[replay(one, { card, controls, deliver, takeLog }) ?? []].flat());
  if (!isOfDefaults(one)) renew(one);
}
console.log(JSON.stringify({ replayed: cases.length, failures }));
