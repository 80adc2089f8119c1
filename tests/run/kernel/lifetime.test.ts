/** Whatever ends a run, it says why and leaves nothing behind. */

import assert from "node:assert/strict";
import { inGuest, kernelTest } from "../../support/kernel.ts";
import { descendants, living } from "../../support/processes.ts";
import {
  assertRefused,
  finish,
  ICEFS,
  icefs,
  ok,
  PF0,
  ROOT,
  start,
  tempFolder,
  text,
  until,
} from "../../support/shell.ts";

/** A guest with a sleeping and a busy process, in an empty folder that is also its TMPDIR. */
async function busyGuest(folder) {
  const script = "sleep 999 & echo ready; while :; do :; done";
  const child = start([ICEFS, "run", "--kernel", "--", "sh", "-c", script], {
    cwd: folder,
    env: { TMPDIR: folder },
  });
  const reader = child.stdout.getReader();
  assert.equal(text((await reader.read()).value), "ready\n");
  reader.releaseLock();
  const all = await descendants(child.pid);
  return { child, all, pids: { server: child.pid, keeper: all[0], kernel: all[1] } };
}

for (
  const [victims, message] of [
    [["server"]],
    [["keeper"], /^icefs: the guest's keeper was killed/],
    [["kernel"], /^icefs: the guest's kernel was killed by signal 9; its last words:\n {2}\[/],
    [["keeper", "server"]],
  ]
) {
  kernelTest(`nothing is left after kill -9 of the ${victims.join(" and the ")}`, async () => {
    using folder = tempFolder();
    const { child, all, pids } = await busyGuest(folder.path);
    for (const victim of victims) Deno.kill(pids[victim], "SIGKILL");
    const { code, err } = await finish(child);
    if (message) assert.match(err, message);
    assert.equal(code, message ? 125 : 137);
    await until(async () => (await living(all)).length === 0);
    assert.deepEqual([...Deno.readDirSync(folder.path)], []);
  });
}

kernelTest("kill -9 of the process that holds the command's parent loses no status", async () => {
  const script = ["sh", "-c", "echo ready; read x; exit 7"];
  const child = start([ICEFS, "run", "--kernel", "--", ...script], { stdin: "piped" });
  const reader = child.stdout.getReader();
  await reader.read();
  reader.releaseLock();
  // Each process of the guest has one on the host: the last three are init, the parent and sh.
  const parent = await ok(
    `ps -o pid= --sort start_time,pid -p ${await descendants(child.pid)} | tail -2 | head -1`,
  );
  Deno.kill(Number(parent), "SIGKILL");
  await child.stdin.close();
  assert.equal((await finish(child)).code, 7);
});

kernelTest("a panic is status 125, with the output so far and the kernel's words", async () => {
  const { code, out, err } = await inGuest(
    `exec 2>/dev/null; echo add_vsi >$ICEFS_CARDS/${PF0}/sim/fail; devlink dev reload pci/${PF0}
    echo before; devlink dev reload pci/${PF0}; echo after`,
  );
  assert.deepEqual({ code, out }, { code: 125, out: "before\n" });
  assert.match(err, /^icefs: the guest's kernel panicked; its last words:\n/);
  assert.match(err, /Kernel panic - not syncing: Kernel mode fault[^]*ice_unload/);
});

kernelTest("a guest that reboots is status 125", async () => {
  const { code, err } = await inGuest(`perl -e "syscall 169, 0xfee1dead, 672274793, 0x1234567"`);
  assert.equal(code, 125);
  assert.match(err, /^icefs: the guest ended before the command did[^]*reboot: Restarting system/);
});

kernelTest("a guest that hangs is status 125", async () => {
  using folder = tempFolder();
  const { child, all, pids } = await busyGuest(folder.path);
  Deno.kill(pids.kernel, "SIGSTOP");
  const { code, err } = await finish(child);
  assert.equal(code, 125);
  assert.match(err, /^icefs: the guest hangs: it has not answered for 25 s; its last words:\n/);
  assert.deepEqual(await living(all), []);
});

kernelTest("a failure of the mode is 125, and a wrong option 2", async () => {
  const run = (options, env) => icefs(["run", "--kernel", ...options, "--", "true"], { env });
  assertRefused(await run([], { HOME: "", XDG_CACHE_HOME: "" }), 125, /no place for the kernel/);
  assertRefused(await run(["--kernel-dir", "/no/such"]), 2, /no such folder/);
  assertRefused(await run(["--cards", "33"]), 2, /room for 32 cards/);
});

kernelTest("where ptrace is forbidden, the message says so", async () => {
  // A seccomp filter that answers call 101 with EPERM, and lets the others pass.
  const forbid = `$filter = pack "(SCCL)4", 32,0,0,0, 21,0,1,101, 6,0,0,0x50001, 6,0,0,0x7fff0000;
    syscall 157, 38, 1, 0, 0, 0; $program = pack "Sx6P", 4, $filter;
    syscall(157, 22, 2, $program) == 0 or die $!; exec @ARGV`;
  const result = await finish(start(["perl", "-e", forbid, ICEFS, "run", "--kernel", "true"]));
  assertRefused(result, 125, /^icefs: --kernel needs ptrace, which is refused here/);
});

kernelTest("so it does where the limit on file sizes leaves no room for the memory", async () => {
  const script = `ulimit -f 100000; exec "$0" run --kernel true`;
  const { code, err } = await finish(start(["bash", "-c", script, ICEFS]));
  assert.equal(code, 125);
  assert.match(err, /^icefs: the guest's memory or one of its files is past "ulimit -f"/);
});

kernelTest("a caller may have SIGCHLD ignored", async () => {
  const words = ["perl", "-e", '$SIG{CHLD} = "IGNORE"; exec @ARGV', ICEFS, "run", "--kernel"];
  assert.equal((await finish(start([...words, "sh", "-c", "exit 7"]))).code, 7);
});

kernelTest("an ordinary user needs no /dev/fuse or namespaces, and is root", async () => {
  using folder = tempFolder();
  const script =
    `id -u; echo x >/etc/new; cp -a /etc/new mine; stat -c %u mine; rmmod ice; modprobe ice
    echo down >$ICEFS_CARDS/0000:18:00.0/sim/link; cat $ICEFS_CARDS/0000:18:00.0/sim/link`;
  // Root first hides /dev/fuse, and shows the project and its cache where another user can see them.
  const asUser = `cache=\${XDG_CACHE_HOME-$HOME/.cache}; mkdir project cache; mkdir -m 777 work
    mount --bind ${ROOT} project; mount --bind "$cache" cache; chmod 755 .
    mount --bind /dev/null /dev/fuse; export HOME=$PWD/work XDG_CACHE_HOME=$PWD/cache; cd work
    DENO_DIR=$HOME/deno setpriv --reuid 65534 --regid 65534 --clear-groups --no-new-privs \\
      ../project/bin/icefs run --kernel -- sh -ec "$SCRIPT"; stat -c %u mine`;
  const out = await ok(
    Deno.uid() === 0
      ? `icefs run --kernel -- true; unshare -m bash -ec "$AS_USER"`
      : `icefs run --kernel -- sh -ec "$SCRIPT"; stat -c %u mine`,
    { cwd: folder.path, env: { SCRIPT: script, AS_USER: asUser } },
  );
  assert.equal(out, `0\n0\ndown\n${Deno.uid() || 65534}\n`);
});
