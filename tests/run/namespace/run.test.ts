/** `icefs run` as a process: what passes through it, and what it leaves behind. */

import assert from "node:assert/strict";
import { mountTest, rootTest } from "../../support/needs.ts";
import { processesMarked } from "../../support/processes.ts";
import {
  assertRefused,
  finish,
  ICEFS,
  icefs,
  ok,
  PF0,
  ROOT,
  sh,
  start,
  tempFolder,
  until,
} from "../../support/shell.ts";

const CARD = `/sys/kernel/debug/ice/${PF0}`;

mountTest("streams, arguments, environment, folder and status pass through", async () => {
  using folder = tempFolder();
  const script = String
    .raw`echo in | KEPT='a b' icefs run sh -c 'cat; printf "<%s>" "$@" "$KEPT" "$PWD"; echo err >&2; exit 42' sh '' --cards '$x'`;
  assert.deepEqual(await sh(script, { cwd: folder.path }), {
    code: 42,
    out: `in\n<><--cards><$x><a b><${folder.path}>`,
    err: "err\n",
  });
  assertRefused(await icefs(["run", "--", "no-such-command"]), 127, /cannot run "no-such-command"/);
  assertRefused(await icefs(["run", "--like", "/no/such", "--", "echo", "ran"]), 1, /as a report/);
});

mountTest(
  "arguments keep their bytes, and a bare environment or a folder under /sys will do",
  async () => {
    assert.equal(
      await ok(String.raw`env -i ${ICEFS} run -- printf '%s,' -- $'\xe9' -- | od -An -tx1`),
      " 2d 2d 2c e9 2c 2d 2d 2c\n",
    );
    assert.equal(await ok("icefs run -- ls", { cwd: "/sys/class/net" }), "ens1f0\nens1f1\nlo\n");
  },
);

mountTest("a run is the same however much of it bin/icefs has started", async () => {
  const script = "cat /proc/self/uid_map; devlink dev; ps -o comm= --ppid $$; env | sort";
  const env = "env -i root=1 server=2 word=3 main=4 PATH=/usr/bin:/bin";
  const direct = await ok(`${env} ${ICEFS} run -- sh -c '${script}'`);
  assert.match(direct, /^pci\/0000:18:00.1\nps\n/m);
  assert.deepEqual(direct.match(/^\w+=.*/gm).filter((line) => !/^(PWD|SHLVL|_)=/.test(line)), [
    "ICEFS_CARDS=/sys/kernel/debug/ice",
    "PATH=/usr/bin:/bin:/usr/sbin:/sbin",
    "main=4",
    "root=1",
    "server=2",
    "word=3",
  ]);
  // Without "--", only the parser can tell that the last word is not an option of ours.
  for (const word of ["--strict", "--kernel"]) {
    assert.equal(await ok(`${env} ${ICEFS} run sh -c '${script}' ${word}`), direct, word);
  }
  assert.equal(await ok("icefs run -- echo ran 2>&-"), "ran\n");
});

mountTest("a run that is refused leaves no server", async () => {
  const mark = crypto.randomUUID();
  for (const words of ["--no-such-option", "--cards 0", "--report /no/such/file"]) {
    assert.notEqual((await sh(`MARK=${mark} icefs run ${words} -- true`)).code, 0);
  }
  const long = `--set interface=${"x".repeat(100_000)} --sim ${"x".repeat(100_000)}`;
  assertRefused(await icefs(["run", ...long.split(" "), "true"]), 2, /limit of 128 KiB/);
  await until(() => processesMarked(mark).length === 0);
});

mountTest("each program of a run leaves its compiled code for the next", async () => {
  using cache = tempFolder();
  const stored = () => {
    const { DatabaseSync } = process.getBuiltinModule("node:sqlite");
    using database = new DatabaseSync(`${cache.path}/v8_code_cache_v2`);
    return database.prepare("SELECT specifier FROM codecache").all().map((row) => row.specifier);
  };
  await ok(`DENO_DIR=${cache.path} icefs run --strict -- true`);
  for (const name of ["cli-main", "server-main", "launcher-main", "/chunk-", "/run-"]) {
    assert.ok(stored().some((url) => url.includes(name)), name);
  }
});

mountTest("the command itself is found in sbin, which an ordinary user's PATH lacks", async () => {
  assert.match(await ok(`PATH=/usr/bin:/bin ${ICEFS} run -- devlink dev`), /^pci\/0000:18:00.0\n/);
});

for (const command of ["run -- true", "mount m", "mount m --background"]) {
  mountTest(
    `"${command}" reads a report from standard input, where a signal ends all of it`,
    async () => {
      using folder = tempFolder();
      const [name, ...rest] = command.split(" ");
      const mark = crypto.randomUUID();
      assertRefused(
        await sh(`echo 'fw.mgmt 1' | icefs ${name} --like - ${rest.join(" ")}`, {
          cwd: folder.path,
        }),
        1,
        /fw.mgmt cannot be "1"/,
      );
      const waiting = start([ICEFS, name, "--like", "-", ...rest], {
        cwd: folder.path,
        env: { MARK: mark },
        stdin: "piped",
      });
      const writer = waiting.stdin.getWriter();
      // More than a pipe holds, so this ends only once icefs is reading.
      await writer.write(new Uint8Array(200_000).fill(10));
      waiting.kill("SIGINT");
      assert.equal((await finish(waiting)).code, 130);
      await until(() => processesMarked(mark).length === 0);
      await writer.close();
    },
  );
}

mountTest("the command has the signals and limits that it would have without icefs", async () => {
  const probe =
    "grep -E '^Sig(Ign|Blk)' /proc/self/status | cut -c 18-; ulimit -Sn; env | grep -c -E '^(DENO|ICEFS_OPEN)' || true";
  for (const setting of ["unset DENO_NO_UPDATE_CHECK", "export DENO_NO_UPDATE_CHECK=1"]) {
    const [inside, outside] = ["icefs run --", ""].map((run) =>
      ok(`${setting}; ulimit -Sn 1024; ${run} sh -c "${probe}"`)
    );
    assert.equal(await inside, await outside);
  }
});

mountTest("with no command there is a shell, on the terminal", async () => {
  const out = await ok(
    `printf 'test -t 0 && cat ${CARD}/ddp/state\\nexit\\n' | SHELL=/bin/sh script -qec 'icefs run' /dev/null`,
  );
  assert.match(out, /this shell sees the card.*loaded\r\n/s);
});

mountTest("runs go side by side, and the host's mounts stay as they are", async () => {
  const mounts = Deno.readTextFileSync("/proc/self/mountinfo");
  const script = `cat ${CARD}/versions/running/fw.psid.api; cat /proc/${Deno.pid}/mountinfo >&2`;
  const versions = ["1.00", "2.00", "3.00"];
  const results = await Promise.all(
    versions.map((version) =>
      icefs(["run", "--set", `fw.psid.api=${version}`, "--", "sh", "-c", script])
    ),
  );
  assert.deepEqual(
    results,
    versions.map((version) => ({ code: 0, out: `${version}\n`, err: mounts })),
  );
});

for (const [signal, status] of [["SIGTERM", 9], ["SIGKILL", 137]]) {
  mountTest(`${signal} reaches the command, and no process is left`, async () => {
    using folder = tempFolder();
    const mark = crypto.randomUUID();
    const run = start([
      ICEFS,
      "run",
      "--",
      "sh",
      "-c",
      "trap 'exit 9' TERM; setsid sleep 600 & touch ready; wait",
    ], { cwd: folder.path, env: { MARK: mark } });
    await until(() => [...Deno.readDirSync(folder.path)].length > 0);
    assert(processesMarked(mark).length >= 3);
    run.kill(signal);
    assert.equal((await finish(run)).code, status);
    await until(() => processesMarked(mark).length === 0);
  });
}

mountTest("bad pointers, bad messages and callers that die leave the server working", async () => {
  const { code, out, err } = await icefs([
    "run",
    "--",
    "python3",
    `${ROOT}/tests/fixtures/bad_caller.py`,
  ]);
  assert.deepEqual({ code, err, out }, {
    code: 0,
    err: "",
    out:
      "bad send EFAULT\nbad ifreq EFAULT\nbad ethtool data EFAULT\nunknown family ENOENT\nno header EINVAL\n" +
      "bad attribute EINVAL\nunknown command ENOTSUP\npci/0000:18:00.0\npci/0000:18:00.1\n",
  });
});

rootTest("where user namespaces or seccomp are not to be had, run says which", async () => {
  assertRefused(
    await sh("unshare -Ur sh -c 'echo 0 >/proc/sys/user/max_user_namespaces; icefs run -- true'"),
    1,
    /user namespaces are not allowed here .*user.max_user_namespaces/,
  );
  assertRefused(
    await icefs(["run", "--", "icefs", "run", "--", "true"]),
    1,
    /another seccomp supervisor/,
  );
});
