/** The start of `icefs run`, on odd systems and when it is cut short. */

import assert from "node:assert/strict";
import { mountTest, rootTest } from "../../support/needs.ts";
import { processesMarked } from "../../support/processes.ts";
import { finish, ICEFS, ok, sh, start, tempFolder, until } from "../../support/shell.ts";
import { AS_USER, withUserAccess } from "../../support/user.ts";

const MAPS = "cat /proc/self/uid_map /proc/self/gid_map";
const BASH_AS_SH = 'mount --bind /bin/bash "$(readlink -f /bin/sh)"';
const numbers = (output) => output.match(/\d+/g).join(" ");

rootTest("root keeps every id with bash as sh, in a map of two lines", async () => {
  using folder = tempFolder();
  // As in a rootless container. cat makes the one write that a map takes.
  const out = await ok(
    `${String.raw`printf '0 0 1\n1 100000 65536\n'`} >map; mkfifo entered mapped
    unshare --user sh -c 'echo >entered; read _ <mapped; exec "$@"' sh \\
      unshare --mount bash -ec '${BASH_AS_SH}; icefs run -- ${MAPS}' &
    read _ <entered; cat map >/proc/$!/uid_map; cat map >/proc/$!/gid_map; echo >mapped; wait $!`,
    { cwd: folder.path },
  );
  assert.equal(numbers(out), "0 0 1 1 1 65536 0 0 1 1 1 65536");
});

rootTest("root keeps every id with bash as sh, under an exported noclobber", async () => {
  const run = (prefix) => ok(`unshare -m bash -ec '${BASH_AS_SH}; ${prefix} -- ${MAPS}'`);
  assert.equal(await run("env SHELLOPTS=noclobber icefs run"), await run("icefs run"));
});

rootTest("a PATH with only util-linux will do, for root and for a user", async () => {
  const { code, out, err } = await withUserAccess(
    `icefs=$(type -P icefs); mkdir few; ln -s $(type -P find setsid unshare nsenter) few
    for as in "" "${AS_USER}"; do
      $as icefs run -- /bin/${MAPS} >whole
      $as env PATH=$PWD/few $icefs run -- /bin/${MAPS} | cmp - whole; wc -l <whole
    done`,
  );
  assert.deepEqual({ code, err }, { code: 0, err: "" });
  assert.match(out, /^\d+\n2\n$/);
});

mountTest("a run that is killed while it waits for its server ends without a word", async () => {
  using folder = tempFolder();
  const [mark, cwd] = [crypto.randomUUID(), folder.path];
  await ok("mkfifo report", { cwd });
  const run = start([ICEFS, "run", "-q", "--like", "report", "true"], { cwd, env: { MARK: mark } });
  // This returns once the server reads, which then holds it up.
  const report = await Deno.open(`${cwd}/report`, { write: true });
  await until(async () => {
    const { out } = await sh(`ls -l /proc/${run.pid}/fd; cat /proc/${run.pid}/status`);
    return /seccomp notify.*State:\tS/s.test(out);
  });
  run.kill("SIGINT");
  await run.status;
  report.writeSync(new TextEncoder().encode("fw.mgmt 7.1.1\n"));
  report.close();
  assert.deepEqual(await finish(run), { code: 130, out: "", err: "" });
  await until(() => processesMarked(mark).length === 0);
});

mountTest("a strict run whose start is interrupted ends by that signal", async () => {
  using folder = tempFolder();
  const run = (signal) => {
    const script = `#!/bin/sh\nkill -${signal} $$\n`;
    Deno.writeTextFileSync(`${folder.path}/nsenter`, script, { mode: 0o755 });
    // An ordinary user enters by the one, and root by the other.
    const unshare =
      `#!/bin/sh\ncase $* in *launcher*) exec nsenter; esac\nexec /usr/bin/unshare "$@"\n`;
    Deno.writeTextFileSync(`${folder.path}/unshare`, unshare, { mode: 0o755 });
    return start([ICEFS, "run", "--strict", "true"], {
      env: { PATH: `${folder.path}:/usr/bin:/bin` },
    }).output();
  };
  assert.equal((await run("TERM")).signal, "SIGTERM");
  assert.equal((await run("KILL")).code, 125);
});
