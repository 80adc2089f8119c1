/** `run` with `--fail`, `--report` and `--strict`, and `inspect` of what they leave. */

import assert from "node:assert/strict";
import { decodeRunReport } from "../../src/report/file.ts";
import { mountTest } from "../support/needs.ts";
import { assertRefused, lines, PF0, PF1, ROOT, sh } from "../support/shell.ts";
import { ACTIVATE, FLASH, workFolder } from "../sweep/folder.ts";

const FIXTURE = `${ROOT}/tests/fixtures/report-v1.json`;

mountTest("a report has the whole run, and is there when the run returns", async () => {
  using work = workFolder();
  const script = `${FLASH}; ${ACTIVATE}; for i in $(seq 30); do devlink dev info; done
    cd /; ethtool -i ens1f1; exit 7`;
  const fail = `--fail=${PF1} clear_pf_cfg`;
  const { code } = await work.icefs("run", "--strict", fail, "--report=r.json", "sh", "-c", script);
  const report = JSON.parse(work.read("r.json"));
  assert.deepEqual([code, report.version, report.ending], [7, 1, { how: "exit", status: 7 }]);
  assert.equal(
    report.verdict,
    "The command exited 7, after 1 injected fault. " +
      `Card 0000:18:00 went from NVM 4.40 to 5.00. ${PF1} ends not answering.`,
  );
  assert.deepEqual(
    report.functions.map((end) => [end.bound, end.answering, end.running["fw.psid.api"]]),
    [[true, true, "5.00"], [true, false, "5.00"]],
  );
  const run = report.timeline.slice(report.timeline.findIndex(({ kind }) => kind === "run"));
  const texts = (kind, address) =>
    run.filter((event) => event.kind === kind && event.address === address).map(({ text }) => text);
  assert.deepEqual(texts("phase", PF0), [
    "announcing the update",
    ...["fw.mgmt", "fw.undi", "fw.netlist"].flatMap((
      name,
    ) => [`erasing ${name}`, `writing ${name}`]),
    "switching banks",
    "restarting the firmware",
    "rebuilding",
  ]);
  // More commands than adminq/trace holds lie between the first request and the last.
  assert.deepEqual(texts("request", PF0), [
    "devlink dev flash file new.bin",
    "devlink dev reload action fw_activate",
    ...Array(30).fill("devlink dev info"),
  ]);
  assert.deepEqual(texts("reset", "0000:18:00"), ["EMP reset"]);
  assert(texts("firmware", "0000:18:00").includes("nvm: fw.undi: update pending"));
  assert(texts("message", PF1).includes("Rebuild failed, unload and reload driver"));
  assert.deepEqual(run.filter(({ injected }) => injected).map(({ address }) => address), [PF1]);
  assert.match(run.findLast(({ text }) => text === "ethtool -i ens1f1").error, /^ENODEV/);
});

mountTest("a power loss kills the command, and the state keeps what was written", async () => {
  using work = workFolder();
  const { out, err } = await work.sh(
    `icefs run --state s -- sh -c 'echo nvm_write power-loss after 40 >$ICEFS_CARDS/${PF0}/sim/fail
      sleep 1000 & ${FLASH} >/dev/null; echo survived'; echo $?`,
  );
  assert.equal(out, "137\n");
  assert.match(err, /^icefs: a rule has cut the power/m);
  const { type, cards: [card] } = JSON.parse((await work.icefs("inspect", "s", "--json")).out);
  const [nvm, undi] = card.modules;
  assert.deepEqual([type, card.address, nvm.pending], ["state", "0000:18:00", false]);
  assert.deepEqual([nvm.active, nvm.inactive].map((bank) => bank.versions["fw.psid.api"]), [
    "4.40",
    "5.00",
  ]);
  assert(undi.inactive.problem);
});

mountTest("--strict changes a status only for a doubt, and signals still pass", async () => {
  const cases = {
    "--fail nvm_erase -- sh -c 'exit 3'": [3, 'the rule "nvm_erase EIO" never fired'],
    "--strict -q --fail nvm_erase -- false": [
      125,
      '--strict: the rule "nvm_erase EIO" never fired',
    ],
    "--strict -q -- sh -c 'ethtool -S ens1f0 2>&-'": [125, "--strict: ethtool -S is not modelled"],
    "--strict --like /none -- false": [125, /^cannot use "\/none"/],
    "--strict -- sh -c 'trap \"exit 9\" TERM; kill $PPID; while :; do sleep 0.1; done'": [9],
  };
  await Promise.all(
    Object.entries(cases).map(async ([words, [status, line]]) => {
      const { code, err } = await sh(`icefs run --ports 1 ${words}`);
      assert.equal(code, status, `${words}\n${err}`);
      const said = lines(err).map((text) => text.replace("icefs: ", ""));
      if (line instanceof RegExp) assert.match(said.join("\n"), line);
      else assert.deepEqual(said, line ? [line] : []);
    }),
  );
});

Deno.test("inspect reads a report of version 1, and names what is wrong with others", async () => {
  const { out } = await sh(`icefs inspect ${FIXTURE}`);
  assert.match(out, /^The command exited 0, after 1 injected fault\. .* still runs NVM 4\.40\.$/m);
  assert.match(out, /INJECTED +erasing fw\.undi \(nvm_erase\) was refused with EIO$/m);
  assertRefused(
    await sh(`head -c 900 ${FIXTURE} | icefs inspect -`),
    1,
    /damaged: its JSON is cut/,
  );
  const changed = (from, to) => () =>
    decodeRunReport(new TextEncoder().encode(Deno.readTextFileSync(FIXTURE).replace(from, to)));
  assert.throws(changed('"version":1', '"version":2'), /version 2 is newer than 1/);
  assert.throws(changed('"bound":true', '"bound":1'), /\.start\[0\]\.bound is not true or false/);
});

mountTest("the timeline names each ethtool request by its option", async () => {
  using work = workFolder();
  const script = "for option in -a -m --show-fec; do ethtool $option ens1f0; done";
  await work.icefs("run", "--report=r.json", "sh", "-c", script);
  const report = work.read("r.json");
  assert.deepEqual([...new Set(report.match(/(?<="ethtool )\S+(?= ens1f0")/g))], [
    "-a",
    "-m",
    "--show-fec",
  ]);
});
