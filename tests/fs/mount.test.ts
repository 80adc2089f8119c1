import assert from "node:assert/strict";
import { FIRMWARE } from "../support/cards.ts";
import { mountTest, rootTest } from "../support/needs.ts";
import {
  assertRefused,
  finish,
  ICEFS,
  icefs,
  isMounted,
  lines,
  mounted,
  ok,
  PF0,
  PF1,
  sh,
  start,
  tempFolder,
  until,
} from "../support/shell.ts";
import { AS_USER, withUserAccess } from "../support/user.ts";
import recorded from "../conformance/lifecycle.json" with { type: "json" };

mountTest("the root has a folder for each function, and grep -r and tar over it end", async () => {
  await using mount = await mounted(["--cards", "2", "--ports", "3"]);
  assert.deepEqual(
    lines(await mount.ok("ls ..")),
    ["18:00.0", "18:00.1", "18:00.2", "19:00.0", "19:00.1", "19:00.2"].map((name) =>
      `0000:${name}`
    ),
  );
  await mount.ok("echo verbose >fwlog/modules/all; echo 1 >fwlog/enable");
  assert.equal(
    await mount.ok("grep -rls K91258 . | sort || true"),
    "./info\n./versions/fixed/board.id\n",
  );
  assert.match(
    await mount.ok("tar -cf - --ignore-failed-read . | tar -tf -"),
    /^\.\/nvm\/security\/fw.undi.minsrev$/m,
  );
});

mountTest("our own files suit head and tail, and truncating a log clears it", async () => {
  await using mount = await mounted();
  assert.deepEqual(
    await mount.sh(
      "head -n 1 info; tail -n 1 info; : >kmsg; truncate -s 0 adminq/trace; cat kmsg adminq/trace",
    ),
    {
      code: 0,
      out: "pci/0000:18:00.0:\n        fw.netlist.build 0x0ba411b9\n",
      err: "",
    },
  );
});

mountTest("the regions have their true size and can be read anywhere", async () => {
  await using mount = await mounted();
  assert.equal(
    await mount.ok("stat -c %s nvm/flash nvm/shadow_ram nvm/device_caps"),
    "10485760\n65536\n4096\n",
  );
  await mount.ok("cmp -n 65536 nvm/flash nvm/shadow_ram");
  assert.equal(
    await mount.ok(
      "dd if=nvm/flash bs=1 skip=$((0x821200)) count=4 status=none; tail -c 1 nvm/flash | od -An -tx1",
    ),
    "$CIV ff\n",
  );
});

mountTest("a package may arrive in writes of any size, and the writer gets the errno", async () => {
  await using mount = await mounted();
  Deno.writeFileSync(`${mount.scratch}/fw.bin`, FIRMWARE);
  for (
    const command of [
      "cp $T/fw.bin nvm/update",
      "dd if=$T/fw.bin of=nvm/update bs=333",
      "{ sleep 0; cat $T/fw.bin; } >nvm/update",
      "cat $T/fw.bin $T/fw.bin >nvm/update",
      "icefs firmware build --set fw.psid.api=5.00 -o nvm/update",
    ]
  ) {
    assert.equal(
      await mount.ok(`${command}; tail -n 1 nvm/status; cat versions/stored/fw.psid.api`),
      "ok\n5.00\n",
    );
  }
  assert.match(
    (await mount.sh("head -c 9999 $T/fw.bin >$T/cut; cp $T/cut nvm/update")).err,
    /Bad address/,
  );
  assert.match(
    (await mount.sh("echo nvm_erase >sim/fail; cp $T/fw.bin nvm/update")).err,
    /Input\/output error/,
  );
  assert.match((await mount.sh("echo 1 >nvm/activate")).err, /Operation canceled/);
  assert.match((await mount.sh(": >$T/empty; cp $T/empty nvm/update")).err, /Invalid argument/);
  assertRefused(
    await mount.sh("icefs firmware build -o sim/link"),
    1,
    /cannot write "sim\/link": Invalid argument/,
  );
});

mountTest(
  "a refused write is explained on the mount's standard error, and kmsg stays text",
  async () => {
    await using mount = await mounted();
    assert.equal(
      (await mount.sh(String.raw`echo >kmsg; printf 'a\\\033\351' >fwlog/modules/link`)).code,
      1,
    );
    assert.match(
      mount.read("kmsg"),
      /^\[ +\d+\.\d{6}\] ice 0000:18:00.0: unknown log level 'a\\x5c\\x1b\\xe9'\n$/,
    );
    mount.kill("SIGTERM");
    assert.equal(
      await mount.errors,
      String
        .raw`icefs: 0000:18:00.0/fwlog/modules/link: cannot take "a\\\u001bé": write one of none, error, warning, normal, verbose` +
        "\n",
    );
  },
);

mountTest(
  "files held open across an unbind give EIO, and no cache shows what has gone",
  async () => {
    await using mount = await mounted();
    const files = Object.keys(recorded.open_files_after_deinit.results).map((name) =>
      Deno.openSync(`${mount.pf}/${name}`, { read: true, write: true })
    );
    assert.equal(
      await mount.ok(
        "stat nvm/flash info >/dev/null; echo unbound >sim/driver; ls; ls -d fwlog nvm/flash info 2>/dev/null || true",
      ),
      "kmsg\nsim\n",
    );
    mount.write("sim/driver", "bound");
    for (const file of files) {
      assert.throws(() => file.readSync(new Uint8Array(99)), /os error 5\b/);
      assert.throws(() => file.writeSync(Uint8Array.of(49)), /os error 5\b/);
      file.close();
    }
    assert.equal(mount.read("fwlog/enable"), "0\n");
  },
);

mountTest("a slow update holds up no other file or card, and Ctrl-C frees its writer", async () => {
  await using mount = await mounted(["--timing", "real", "--cards", "2"]);
  Deno.writeFileSync(`${mount.scratch}/fw.bin`, FIRMWARE);
  const copy = start(["cp", `${mount.scratch}/fw.bin`, `${mount.pf}/nvm/update`]);
  await until(() => mount.read("nvm/status").includes("Erasing"));
  await mount.ok(
    `cat info ../${PF1}/info ../0000:19:00.0/nvm/shadow_ram >/dev/null; echo 1 >fwlog/enable`,
  );
  copy.kill("SIGINT");
  assert.equal((await finish(copy)).code, 130);
  await until(() => mount.read("nvm/status").includes("failed: "));
  assert.equal(
    await mount.ok("cat versions/stored/fw.psid.api; wc -c <nvm/shadow_ram"),
    "4.40\n65536\n",
  );
});

mountTest(
  "a child's end does not cut a shell's slow write short, and a later SIGTERM does",
  async () => {
    await using mount = await mounted(["--timing", "real"]);
    const begun = "while cat info >/dev/null && kill -0 $$; do sleep 0.01; done";
    assert.equal(await mount.ok(`${begun} & echo corer >sim/reset; cat ddp/state`), "loaded\n");
    const { code } = await mount.sh(
      `${begun} & child=$!
      until grep -qs '^State:.Z' /proc/$child/status || ! kill -0 $child; do sleep 0.01; done && kill $$ &
      echo empr >sim/reset`,
    );
    assert.equal(code, 143);
    assert.throws(() => mount.read("info"), { code: "EBUSY" });
  },
);

for (const how of ["SIGINT", "SIGTERM", "SIGHUP", "unmount"]) {
  mountTest(`${how} ends a mount cleanly while a file is open`, async () => {
    await using mount = await mounted();
    using _file = Deno.openSync(`${mount.pf}/fwlog/data`);
    if (how === "unmount") await ok(`fusermount3 -uz ${mount.path}`);
    else mount.kill(how);
    assert.deepEqual([(await mount.status).code, await mount.errors, isMounted(mount.path)], [
      0,
      "",
      false,
    ]);
  });
}

mountTest("under nohup a mount outlives a hang-up", async () => {
  using folder = tempFolder();
  const script = `nohup icefs mount m >banner & until [ -s banner ]; do sleep 0.02; done
    kill -HUP $!; sleep 0.2; cat m/${PF0}/ddp/state; kill $!; wait $!`;
  assert.equal(await ok(script, { cwd: folder.path }), "loaded\n");
});

mountTest("the next mount clears what kill -9 left, and a live mount is left alone", async () => {
  await using first = await mounted();
  assertRefused(await icefs(["mount", first.path]), 1, /icefs is mounted there already/);
  first.kill("SIGKILL");
  await first.status;
  assert(isMounted(first.path));
  await using second = await mounted([], first.path);
  assert.equal(second.read("fwlog/enable"), "0\n");
});

mountTest(
  "--background returns with a mount that answers, from any folder and through a symlink",
  async () => {
    using folder = tempFolder();
    const out = await ok(
      `ln -s ${ICEFS} link; banner=$(./link mount "a b" --background 2>&1 7>&1); cat "a b/${PF0}/ddp/state"; fusermount3 -u "a b"; echo "$banner"`,
      { cwd: folder.path },
    );
    assert.match(out, /^loaded\nMounted on .*\n\n {2}cd '.*\/a b\/0000:18:00.0'\n/);
    assertRefused(
      await icefs(["mount", "m", "--background", "--like", "nothing"], { cwd: folder.path }),
      1,
      /cannot use "nothing" as a report/,
    );
  },
);

mountTest("a folder that will not do gets one line with the mend", async () => {
  using folder = tempFolder();
  const mount = (...args) => icefs(["mount", ...args], { cwd: folder.path });
  Deno.writeTextFileSync(`${folder.path}/file`, "mine");
  assertRefused(await mount("."), 1, /not empty; name an empty or a new one/);
  assertRefused(await mount("file"), 1, /not a folder/);
  assertRefused(await mount("a b", "--state", "a b/state"), 2, /would be hidden by the mount/);
  assert.deepEqual([...Deno.readDirSync(`${folder.path}/a b`)], []);
});

rootTest("a machine that cannot mount gets one line with the mend", async () => {
  using folder = tempFolder();
  const alone = (script) =>
    finish(start(["unshare", "-m", "sh", "-ec", script], { cwd: folder.path }));
  assertRefused(
    await alone("mount -t tmpfs none /dev; icefs mount m"),
    1,
    /\/dev\/fuse is missing: run "modprobe fuse"/,
  );
  assertRefused(
    await alone(
      "for f in $(ldconfig -p | sed -n '/libfuse3/s/.*=> //p'); do mount --bind /dev/null $f; done; icefs mount m",
    ),
    1,
    /libfuse 3 is not installed: run/,
  );
  assertRefused(
    await alone("setpriv --bounding-set -sys_admin icefs mount m"),
    1,
    /no permission to mount: .*SYS_ADMIN/,
  );
  assertRefused(
    await withUserAccess(`chmod 600 /dev/fuse; ${AS_USER} icefs mount m`),
    1,
    /no permission to open \/dev\/fuse/,
  );
  assertRefused(
    await withUserAccess(`mkdir roots; ${AS_USER} icefs mount roots`),
    1,
    /no permission to write to it/,
  );
});

rootTest("an ordinary user mounts, and a signal unmounts", async () => {
  const script =
    `icefs mount m >banner & until [ -s banner ]; do sleep 0.02; done; echo 1 >m/${PF0}/fwlog/enable; cat m/${PF0}/fwlog/enable; kill $!; wait $!; ls m`;
  assert.deepEqual(await withUserAccess(`${AS_USER} sh -ec '${script}'`), {
    code: 0,
    out: "1\n",
    err: "",
  });
});

rootTest("with --allow-other, others read what the modes allow and write nothing", async () => {
  await using open = await mounted(["--allow-other"]);
  assert.equal(await open.ok(`${AS_USER} cat ddp/state`), "loaded\n");
  for (const command of ["cat fwlog/data", "sh -c 'echo down >sim/link'", "chmod 666 sim/link"]) {
    assert.match((await open.sh(`${AS_USER} ${command}`)).err, /Permission denied|not permitted/);
  }
  await using closed = await mounted();
  assert.match((await sh(`${AS_USER} cat ddp/state`, { cwd: closed.pf })).err, /Permission denied/);
});
