/** A sweep leaves nothing, however it ends. */

import assert from "node:assert/strict";
import { mountTest } from "../support/needs.ts";
import { finish, ICEFS, lines, start, tempFolder, until } from "../support/shell.ts";
import { SET, workFolder } from "./folder.ts";

function isAlive(pid) {
  try {
    return !/\) Z /.test(Deno.readTextFileSync(`/proc/${pid}/stat`));
  } catch {
    return false;
  }
}

for (const signal of ["SIGINT", "SIGKILL"]) {
  mountTest(`${signal} ends a sweep's runs, and their children in other sessions`, async () => {
    using work = workFolder();
    using outside = tempFolder();
    const file = `${outside.path}/pids`;
    // The first failure is passed over, and the second hangs.
    const script = `${SET} && exit; mkdir ${outside.path}/once && exit
      setsid sleep 1000 & echo $PPID $$ $! >${file}.new; mv ${file}.new ${file}; wait`;
    const words = ["sweep", "-j1", "--ports=1", "--timeout=600", "--", "sh", "-c", script];
    const child = start([ICEFS, ...words], { cwd: work.path });
    const ended = finish(child);
    await until(() => Deno.readDirSync(outside.path).some(({ name }) => name === "pids"));
    const pids = Deno.readTextFileSync(file).trim().split(" ");
    assert.deepEqual(pids.map(isAlive), [true, true, true]);
    child.kill(signal);
    const { code, out } = await ended;
    if (signal === "SIGKILL") return await until(() => !pids.some(isAlive));
    assert.deepEqual([code, pids.slice(1).filter(isAlive)], [130, []]);
    assert.match(lines(out)[0], /^false-success: taking a lock failed/);
    assert.match(lines(out).at(-1), /^1 finding in 1 of \d+ points, when the sweep was stopped/);
  });
}

mountTest("a wait that never ends is a hang, and what it started goes with it", async () => {
  using work = workFolder();
  using outside = tempFolder();
  const script = `${SET} && exit; setsid sleep 1000 & echo $! >>${outside.path}/pids
    while :; do devlink dev show; sleep 0.1; done`;
  const { findings } = await work.sweep(1, ["-j1", "--shard=1/99"], script);
  assert.match(findings[0].summary, /did not end within \d+ s: it kept calling devlink dev show$/);
  assert.deepEqual(lines(Deno.readTextFileSync(`${outside.path}/pids`)).map(isAlive), [false]);
});
