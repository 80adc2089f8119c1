/** Scripts with planted bugs, and the lines that replay them. */

import assert from "node:assert/strict";
import { mountTest } from "../support/needs.ts";
import { assertRefused, PF0, tempFolder } from "../support/shell.ts";
import { ACTIVATE, FLASH, SET, workFolder } from "./folder.ts";

const summaries = ({ findings }) => findings.map(({ kind, summary }) => `${kind}: ${summary}`);

mountTest("a pipe that hides a status is one finding, and no file changes", async () => {
  using work = workFolder();
  await work.sh(`mkdir 'a,b:c'; cd 'a,b:c'; icefs firmware ddp -o intel/ice/ddp/ice.pkg; cd ..
    icefs run --ports 1 --state state --set fw.psid.api=4.20 -- true`);
  const sums = "find . -type f ! -name 's.*' | sort | xargs cksum";
  const before = await work.sh(sums);
  const odd = ["it's $HOME \\ `x` 100%!", "-two\nlines\t\x1b<&\n", ""];
  const script = `set -e; test ! -e seen; touch seen "$TMPDIR/seen"; printf '[%s]' "$0" "$@"
    mv new.bin /lib/firmware; cd /; ${FLASH} | tail -n 1`;
  const options = ["--state=state", "--firmware-path=a,b:c", "--shard=1/2", "--junit=s.xml"];
  const result = await work.sweep(1, [...options, "--report=s.json"], script, ...odd);

  const [{ replay, ...finding }, ...others] = result.findings;
  assert.deepEqual([finding, others], [{
    kind: "false-success",
    fail: `${PF0} nvm_erase EIO`,
    status: 0,
    summary: "erasing fw.mgmt failed, and the script exited 0 with NVM 5.00 not stored",
  }, []]);
  const { code, out, err } = await work.sh(replay);
  assert.equal(out, `${odd.map((word) => `[${word}]`).join("")}[fw.mgmt] Erasing failed\n`);
  assert.match(err, /the command exited 0, after 1 injected fault. Card \S+ still runs NVM 4.20/);
  assert.equal(code, 0);
  assert.deepEqual(await work.sh(sums), before);

  const xpath = "concat(count(//testcase), ' ', count(//failure), ' ', //failure/@type)";
  const junit = await work.sh(`xmllint --xpath "${xpath}" s.xml`);
  assert.equal(junit.out.trim(), `${result.points} 1 false-success`, junit.err);
  assert.match(
    (await work.icefs("inspect", "s.json")).out,
    /^false-success: erasing .* more points\)\n[^]*^1 finding in .* 5.00 stored but not active\.$[^]*INJECTED +erasing[^]*^== without faults$/m,
  );
});

mountTest("a script that trusts the reload is told of each way in which that fails", async () => {
  using work = workFolder();
  // Every other point, which are the errors.
  const result = await work.sweep(1, ["--shard=1/2"], `${FLASH} && ${ACTIVATE}`);
  const rebuild = "failed during the rebuild after a reset, and the script exited 0 with";
  assert.deepEqual(summaries(result).map((line) => line.replace(/: .*? failed/, ": X failed")), [
    `false-success: X ${rebuild} ${PF0} in safe mode`,
    `false-success: X ${rebuild} ${PF0} not answering`,
  ]);
});

mountTest("a marker spoils the rerun, a check fails, and both replay", async () => {
  using work = workFolder();
  const check = `devlink dev param show | grep -q 'value 5' || exit $((ICEFS_STATUS + 6))`;
  const script = `test ! -e busy || exit 3; mkdir busy /run/lock/own && ${SET} && rmdir busy`;
  const result = await work.sweep(1, ["--rerun", "--check", check, "--shard=1/2"], script);
  const still = "with tx_scheduling_layers still 9";
  const of = (kind) => result.findings.find((finding) => finding.kind === kind);
  assert.match(of("no-recovery").summary, RegExp(`after a reboot, the script exited 3 ${still}$`));
  assert.match(of("check-failed").summary, RegExp(`exited 1 ${still}, and the check exited 7$`));
  assert.equal(of("false-success"), undefined);
  for (const { replay, status } of [of("no-recovery"), of("check-failed")]) {
    assert.equal((await work.sh(replay)).code, status);
  }
});

mountTest("a script that never ends when it is run again does not hold the sweep up", async () => {
  using work = workFolder();
  const script = `mkdir once || exec sleep 1000; ${SET}`;
  assert.deepEqual(await work.sweep(0, ["--rerun", "-j1", "--shard=99/99"], script), {
    points: 0,
    findings: [],
  });
});

mountTest("an endless retry hangs, and replays", async () => {
  using work = workFolder();
  const script = `until ${SET}; do :; done`;
  // The lasting fault is the last of 15 points.
  const { findings: [hang, ...others] } = await work.sweep(1, ["--shard=15/15"], script);
  assert.deepEqual([hang.kind, hang.fail, others], ["hang", `${PF0} nvm_write EIO always`, []]);
  assert.equal((await work.sh(hang.replay.replace(/--timeout \d+/, "--timeout 1"))).code, 124);
});

mountTest("a bug in the recovery takes --pairs, and the shards have all points", async () => {
  using work = workFolder();
  const script = `${SET} || ${SET}; true`;
  const [all, share] = await Promise.all([
    work.sweep(0, ["--rerun", "-j1"], script),
    work.sweep(1, ["--pairs", "--shard=1/15", "-j1"], script),
  ]);
  assert.deepEqual(all, { points: 22, findings: [] });
  assert.match(
    summaries(share).join("\n"),
    /^false-success: taking a lock .*, then storing [^\n]*$/,
  );
  assert.match((await work.sh(share.findings[0].replay)).err, /exited 0, after 2 injected faults/);
});

mountTest("a sweep that cannot be made says why", async () => {
  using work = workFolder();
  using outside = tempFolder();
  const refused = async (status, pattern, ...words) =>
    assertRefused(await work.icefs("sweep", "-j1", "--ports=1", ...words), status, pattern);
  await Promise.all([
    refused(125, /touches no card/, "--", "true"),
    refused(125, /must succeed without faults, but it exited 4/, "--", "sh", "-c", "exit 4"),
    refused(
      125,
      /runs differ .* with tx_scheduling_layers still 9/,
      "--",
      "sh",
      "-c",
      `! mkdir ${outside.path}/done || ${SET}`,
    ),
    refused(125, /cannot write "no\/s.xml"/, "--junit=no/s.xml", "--", "true"),
    refused(2, /--shard/, "--shard=3/2", "--", "true"),
  ]);
});
