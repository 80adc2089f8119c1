/** Faults, reports and sweeps on Linux's own driver. */

import assert from "node:assert/strict";
import { kernelTest } from "../support/kernel.ts";
import { ICEFS, PF0 } from "../support/shell.ts";
import { ACTIVATE, FLASH, workFolder } from "../sweep/folder.ts";

kernelTest("a report tells Linux's requests from their commands, and its safe mode", async () => {
  using work = workFolder();
  const options = ["--kernel", "--ports=1", "--strict", "--report=r.json", "--fail=download_pkg"];
  const script = `devlink dev info && ${FLASH} && ${ACTIVATE}`;
  const { code, err } = await work.icefs(
    "run",
    ...options,
    "--fail=nvm_checksum",
    "sh",
    "-c",
    script,
  );
  assert.equal(code, 125);
  assert.match(err, /--strict: the rule "nvm_checksum EIO" never fired\n$/);
  const { ending, functions: [end], timeline } = JSON.parse(work.read("r.json"));
  assert.deepEqual([ending.status, end.answering, end.safe_mode], [0, true, true]);
  assert.deepEqual(timeline.filter(({ kind }) => kind === "request").map(({ text }) => text), [
    "devlink dev info",
    "devlink dev flash",
    "devlink dev reload action fw_activate",
  ]);
});

kernelTest("a power loss kills the command, and a rerun finds the files as they were", async () => {
  using work = workFolder();
  const script = `ls; cat "$TMPDIR/note" /run/note; echo kept | tee "$TMPDIR/note" /run/note >note
    mv new.bin /lib/firmware; ${FLASH} >/dev/null; echo survived`;
  const words = [
    "--kernel",
    "--ports=1",
    "--fail=nvm_write power-loss after 9",
    "sh",
    "-c",
    script,
  ];
  const again = await work.icefs("run", "--rerun", ...words);
  assert.deepEqual([again.code, again.out], [0, "new.bin\nnote\nkept\nsurvived\n"], again.err);
  const once = await work.icefs("run", ...words);
  assert.deepEqual([once.code, once.out.includes("survived")], [137, false]);
});

kernelTest("a run that is thrown away passes its errors on byte for byte", async () => {
  using work = workFolder();
  const command = `${ICEFS} run --kernel --throw-away --ports=1 sh -c 'printf "\\377" >&2'`;
  assert.equal((await work.sh(`${command} 2>&1 | od -An -tx1 -N1`)).out, " ff\n");
});

kernelTest("a sweep spares Linux the refusal that it does not survive", async () => {
  using work = workFolder();
  // The 13th point is the first erase. After a refused one, the second flash would panic.
  const script = `${FLASH} || { ${FLASH} overwrite identifiers; true; }`;
  const { findings: [finding] } = await work.sweep(1, ["--kernel", "-j1", "--shard=13/99"], script);
  assert.equal(finding.fail, `${PF0} nvm_erase EIO in-event`);
  assert.match(finding.replay, /^icefs run --kernel /);
});

kernelTest("a guest that dies is no finding, and does not stop the sweep", async () => {
  using work = workFolder();
  // reboot(2), to power the guest off.
  const script = "devlink dev info || perl -e 'syscall(169, 0xfee1dead, 672274793, 0x4321fedc)'";
  const { points, set_apart } = await work.sweep(0, ["--kernel", "-j1", "--shard=1/9"], script);
  assert.deepEqual([points > 1, set_apart.map(({ fail }) => fail)], [true, [
    `${PF0} list_dev_caps EIO`,
  ]]);
});
