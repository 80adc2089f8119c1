/** Random reads, writes, faults, resets, unbinds and updates that overlap on three functions. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cardTree } from "../../fs/tree.ts";
import { buildFirmware, decodeLog, IcefsError } from "../../mod.ts";
import { locks } from "../../src/card/features/locks.ts";
import { concat, latin1, utf8 } from "../../src/base/bytes.ts";
import { seededRandom } from "../../src/base/random.ts";
import { Scheduler } from "../../src/base/scheduler.ts";
import { checkBootable } from "../../src/formats/flash/chip.ts";
import { checksumIsRight } from "../../src/formats/flash/shadow-ram.ts";
import { readFile, writeFile } from "../../src/library/tree-access.ts";
import { editedFirmware, machine } from "../support/cards.ts";
import { LONG, SEED } from "../support/needs.ts";

const STEPS = 150;
const SEEDS = LONG ? 3000 : 60;

/** Each NVM version has its own Option ROM version, so that a mixture would show. */
const VERSIONS = { "4.40": "1.3534.0", "5.00": "5.0.0", "6.00": "6.0.0", "7.00": "7.0.0" };
const PACKAGES = [
  ...Object.entries(VERSIONS).map(([nvm, orom]) =>
    buildFirmware({
      set: { "fw.psid.api": nvm, "fw.undi": orom },
      reset: nvm === "7.00" ? "power" : "emp",
    })
  ),
  editedFirmware(({ components }) => components[2].image.fill(0)),
];
const READS = [
  "info",
  "nvm/shadow_ram",
  "nvm/device_caps",
  "nvm/banks",
  "nvm/status",
  "versions/stored/fw.undi",
  "nvm/security/fw.mgmt.minsrev",
];
const SENT_BY_OUR_DRIVER =
  `get_ver driver_ver q_shutdown req_res release_res list_func_caps list_dev_caps
  manage_mac_read clear_pxe_mode clear_pf_cfg query_sched_res set_tx_topo get_tx_topo get_link_status
  set_event_mask nvm_read nvm_erase nvm_write nvm_write_activate nvm_update_empr nvm_pkg_data
  nvm_pass_component_tbl download_pkg get_pkg_info_list fw_logs_config fw_logs_register fw_logs_query`
    .split(/\s+/);
const WRITES = [
  ["nvm/update", PACKAGES],
  ["nvm/update", PACKAGES],
  ["nvm/activate", ["1"]],
  ["nvm/overwrite", ["none", "settings"]],
  ["nvm/security/fw.mgmt.minsrev", ["2", "5", "9"]],
  ["sim/link", ["up", "down"]],
  ["sim/reset", ["pfr", "corer", "globr", "empr", "power"]],
  ["sim/driver", ["bound", "bound", "bound", "unbound"]],
  [
    "sim/fail",
    SENT_BY_OUR_DRIVER.flatMap((name) =>
      ["EIO", "EBUSY 2", "timeout"].map((how) => `${name} ${how}`)
    ),
  ],
  ["sim/fail", ["clear"]],
  ["fwlog/enable", ["1", "1", "1", "0"]],
  ["fwlog/modules/all", ["verbose", "normal"]],
  ["fwlog/nr_messages", ["1", "10", "128"]],
];

/** Returns a digest of all that was seen, and counts that show that the run did something. */
function simulate(seed) {
  const random = seededRandom(seed);
  const pick = (choices) => choices[random(choices.length)];
  const { host, clock, card, ports, bugs } = machine({
    seed,
    ports: 3,
    logRate: 20,
    timing: pick(["real", "real", "instant"]),
    set: { tx_scheduling_layers: pick(["9", "9", "5"]) },
  });
  const root = cardTree(host.functions);
  const scheduler = new Scheduler(clock, { instant: false, onBug: (error) => bugs.push(error) });
  const digest = createHash("sha256");
  const jobs = [];
  const counts = { updates: 0, messages: 0 };

  function begin(pf, path, data) {
    const file = `${ports[pf].device.address}/${path}`;
    const job = scheduler.spawn(
      data === undefined
        ? readFile(root, file)
        : writeFile(root, file, typeof data === "string" ? utf8(data) : data),
    );
    job.whenDone(() => {
      digest.update(`${clock.nowUs()} ${file}`);
      try {
        digest.update(job.result() ?? "ok");
        if (path === "nvm/update") counts.updates++;
      } catch (error) {
        if (!(error instanceof IcefsError)) bugs.push(error);
        digest.update(error.message);
      }
    });
    jobs.push(job);
    return job;
  }
  function finish(...args) {
    const job = begin(...args);
    for (let seconds = 0; !job.done; seconds++) {
      assert(seconds < 3600, `${args[1]} never ended`);
      clock.advance(1e6);
    }
    return job.result();
  }

  // Every event that firmware sends is noted, so that each can be looked for at the other end.
  const sent = [];
  const postEvent = card.log.postEvent.bind(card.log);
  card.log.postEvent = (pf, data) => (sent.push(data.slice()), postEvent(pf, data));
  let [droppedAtResets, seqAtReset] = [0, 0];
  const forget = card.log.forget.bind(card.log);
  card.log.forget = (pf) => {
    if (card.log.listener !== pf) return;
    forget(pf);
    const last = sent.length > 0 ? decodeLog(sent.at(-1)).at(-1).seq : -1;
    droppedAtResets += card.log.nextSeq - Math.max(last + 1, seqAtReset);
    seqAtReset = card.log.nextSeq;
  };
  const received = [];
  function drain() {
    const job = begin(0, "fwlog/data");
    if (!job.failed) received.push(job.result());
  }

  for (let step = 0; step < STEPS; step++) {
    const [path, values] = random(4) === 0 ? [pick(READS), [undefined]] : pick(WRITES);
    begin(path.startsWith("fwlog") ? 0 : random(3), path, pick(values));
    clock.advance(pick([0, 0, 1e3, 3e4, 5e5, 3e6, 8e6]));
    if (random(2) === 0) drain();
    checkBootable(card.nvm.flash);
    assert(checksumIsRight(card.nvm.flash.shadowRam()));
  }

  for (const pf of [0, 1, 2]) finish(pf, "sim/fail", "clear");
  clock.advance(3600e6);
  assert.deepEqual(jobs.filter((job) => !job.done), [], "every operation ends");
  assert.deepEqual(
    [card.use(locks).nvm.remainingMs(), card.use(locks).global.remainingMs()],
    [0, 0],
    "no lock stays held",
  );
  drain();
  finish(0, "sim/reset", "power");
  for (const pf of [0, 1, 2]) {
    const [nvm, orom, ddp] = [
      "versions/running/fw.psid.api",
      "versions/running/fw.undi",
      "ddp/state",
    ].map((path) => latin1(finish(pf, path)).trim());
    assert.deepEqual([orom, ddp], [VERSIONS[nvm], "loaded"], "whole firmware boots");
  }
  finish(1, "nvm/update", PACKAGES[1]);
  assert.deepEqual(
    [card.use(locks).nvm.remainingMs(), card.use(locks).global.remainingMs()],
    [0, 0],
    "a lock is given back",
  );
  assert.deepEqual(bugs, []);

  const made = decodeLog(concat(sent)).filter((record) => !("lost" in record));
  assert(
    made.every(({ seq }, i) => i === 0 || seq > made[i - 1].seq),
    "firmware sends no message twice",
  );
  assert.equal(
    made.length + droppedAtResets,
    card.log.nextSeq,
    "only a reset or an unload drops one",
  );
  const bySeq = new Map(made.map((record) => [record.seq, record]));
  const records = decodeLog(concat(received));
  let next = records[0]?.seq;
  for (const record of records) {
    if ("lost" in record) next += record.lost;
    else {assert.deepEqual(
        record,
        bySeq.get(next++),
        "a message arrives once and in order, or is counted as lost",
      );}
  }
  counts.messages = records.length;
  for (const { device } of ports) {
    digest.update(
      JSON.stringify([card.functions[device.pf].trace.entries(), device.log.records.toArray()]),
    );
  }
  return { digest: digest.digest("hex"), ...counts };
}

Deno.test("no lock stays held, whole firmware boots, no message is doubled, and a seed replays", () => {
  const total = { updates: 0, messages: 0 };
  for (let seed = SEED; seed < SEED + SEEDS; seed++) {
    try {
      const result = simulate(seed);
      if (seed % 10 === SEED % 10) assert.deepEqual(simulate(seed), result);
      total.updates += result.updates;
      total.messages += result.messages;
    } catch (cause) {
      throw new Error(`failed with ICEFS_SEED=${seed}`, { cause });
    }
  }
  assert(total.updates > SEEDS && total.messages > 100 * SEEDS, JSON.stringify(total));
});
