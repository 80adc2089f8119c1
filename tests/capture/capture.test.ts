import assert from "node:assert/strict";
import { decodeLog } from "../../mod.ts";
import { OutputFiles } from "../../src/capture/output-files.ts";
import { mountTest } from "../support/needs.ts";
import {
  assertRefused,
  finish,
  ICEFS,
  icefs,
  mounted,
  ok,
  start,
  tempFolder,
  until,
} from "../support/shell.ts";

const SETTINGS = "cat fwlog/enable fwlog/log_size fwlog/nr_messages fwlog/modules/all";
const recordsOf = (mount) => decodeLog(Deno.readFileSync(`${mount.scratch}/log`));
const linkChanges = (mount) =>
  recordsOf(mount).map(({ text }) => text).filter((text) => /link (up|down)/.test(text)).map((
    text,
  ) => text.split(" ")[3]);
const descriptionOf = (mount) => JSON.parse(Deno.readTextFileSync(`${mount.scratch}/log.json`));

mountTest("a capture has every message, describes itself and restores the settings", async () => {
  await using mount = await mounted(["--log-rate", "20000"]);
  const before = await mount.ok(
    `echo error >fwlog/modules/nvm; echo 7 >fwlog/nr_messages; echo 128K >fwlog/log_size; ${SETTINGS}`,
  );
  assert.deepEqual(await mount.sh("icefs capture . -o $T/log --level verbose --duration 1"), {
    code: 0,
    out: "",
    err: "",
  });
  const records = recordsOf(mount);
  assert(records.length >= 20_000);
  assert(records.every(({ seq }, i) => seq === i));
  assert.equal(await mount.ok(SETTINGS), before);
  const { format, bytes, ended_by, versions, settings, settings_before } = descriptionOf(mount);
  assert.deepEqual(
    [
      format,
      bytes,
      ended_by,
      versions.running["fw.psid.api"],
      settings.log_size,
      settings.levels.nvm,
      settings_before.levels.nvm,
    ],
    [1, Deno.statSync(`${mount.scratch}/log`).size, "duration", "4.40", "2M", "verbose", "error"],
  );
});

mountTest(
  "what was in the ring is saved before the resize, and logging that was on stays on",
  async () => {
    await using mount = await mounted(["--log-rate", "0"]);
    const before = await mount.ok(
      `echo verbose >fwlog/modules/link; echo 1 >fwlog/enable; echo down >sim/link; ${SETTINGS}`,
    );
    const { code } = await mount.sh(
      "icefs capture fwlog -o $T/log --level link=normal --level all=none -- sh -c 'echo up >sim/link; exit 7'",
    );
    assert.deepEqual([code, linkChanges(mount), recordsOf(mount).length], [7, ["down", "up"], 11]);
    assert.equal(await mount.ok(SETTINGS), before);
  },
);

for (const signal of ["SIGINT", "SIGTERM"]) {
  mountTest(`${signal} ends a capture with its last part batch`, async () => {
    await using mount = await mounted(["--log-rate", "0"]);
    const capture = start([ICEFS, "capture", mount.pf, "-o", `${mount.scratch}/log`]);
    await until(() => mount.read("fwlog/enable") === "1\n");
    mount.write("sim/link", "down");
    capture.kill(signal);
    assert.equal((await finish(capture)).code, 0);
    assert.deepEqual([
      linkChanges(mount),
      mount.read("fwlog/enable"),
      descriptionOf(mount).ended_by,
    ], [["down"], "0\n", "signal"]);
  });
}

for (const event of ["echo empr >sim/reset", "echo unbound >sim/driver; echo bound >sim/driver"]) {
  mountTest(`a capture goes on after: ${event}`, async () => {
    await using mount = await mounted(["--log-rate", "0"]);
    const script =
      `${event}; echo >adminq/trace; until grep -q fw_logs_register adminq/trace; do sleep 0.05; done; echo down >sim/link`;
    await mount.ok(`icefs capture . -o $T/log -- sh -c '${script}'`);
    assert.deepEqual(linkChanges(mount), ["down"]);
  });
}

mountTest("a capture that was held up warns that events may be lost", async () => {
  await using mount = await mounted(["--log-rate", "0"]);
  const script =
    "kill -STOP $PPID; dd if=/dev/zero of=sim/event bs=4096 count=600 status=none; kill -CONT $PPID";
  assert.match(
    (await mount.sh(`icefs capture . -o $T/log -- sh -c '${script}'`)).err,
    /events may have been lost/,
  );
  assert.equal(descriptionOf(mount).full_drains, 1);
});

mountTest(
  "an output that cannot be used loses nothing, and an error restores the settings",
  async () => {
    await using mount = await mounted();
    const before = await mount.ok(`printf waiting >sim/event; echo mine >$T/log; ${SETTINGS}`);
    const capture = (options) => mount.sh(`icefs capture . --duration 0.3 ${options}`);
    assertRefused(await capture("-o $T/log"), 1, /it exists; give --force/);
    assertRefused(await capture("-o $T/no/log"), 1, /No such file/);
    assert.equal(await mount.ok("cat $T/log fwlog/data"), "mine\nwaiting");
    assertRefused(await capture("-o /dev/full"), 1, /No space left/);
    mount.write("sim/fail", "fw_logs_register");
    assertRefused(
      await capture("-o $T/log --force"),
      1,
      /cannot write 1 to .*enable": Input\/output error/,
    );
    assert.equal(await mount.ok(SETTINGS), before);
    assert.equal((await capture("-o $T/log --force -- no-such-command")).code, 127);
  },
);

mountTest(
  "a capture that ends during a reset waits for it, and restores the settings",
  async () => {
    await using mount = await mounted(["--timing", "real"]);
    const before = await mount.ok(SETTINGS);
    await mount.ok(
      "icefs capture . -o $T/log -- sh -c 'echo globr >sim/reset & while cat info >/dev/null 2>&1; do :; done'",
    );
    assert.equal(await mount.ok(SETTINGS), before);
  },
);

mountTest(
  "a log that cannot be disabled is an error, and the other settings are restored",
  async () => {
    await using mount = await mounted();
    const result = await mount.sh(
      "icefs capture . -o $T/log -- sh -c 'echo fw_logs_register always >sim/fail'",
    );
    assertRefused(result, 1, /cannot write 0 to .*enable": Input\/output error/);
    assert.deepEqual([mount.read("fwlog/nr_messages"), descriptionOf(mount).error.slice(0, 14)], [
      "10\n",
      "cannot write 0",
    ]);
  },
);

for (
  const [script, warning] of [["echo bound >sim/driver", /the driver was reloaded/], [
    ":",
    /the driver has gone/,
  ]]
) {
  mountTest(
    `a command that ends with an unbind and "${script}" keeps its status, with a warning`,
    async () => {
      await using mount = await mounted();
      const result = await mount.sh(
        `icefs capture . -o $T/log -- sh -c 'echo unbound >sim/driver; ${script}; exit 7'`,
      );
      assertRefused(result, 7, warning);
      assert.equal(descriptionOf(mount).driver_reloads, 1);
    },
  );
}

mountTest(
  "under nohup a hang-up is no end, and a signal ends a capture whose reader is stuck",
  async () => {
    await using mount = await mounted(["--log-rate", "50000"]);
    const started = "until grep -q 1 fwlog/enable; do sleep 0.02; done";
    await mount.ok(
      `nohup icefs capture . -o $T/log --duration 1 & ${started}; kill -HUP $!; wait $!`,
    );
    assert.equal(descriptionOf(mount).ended_by, "duration");
    const result = await mount.sh(
      `mkfifo $T/pipe; exec 3<>$T/pipe; icefs capture . -o $T/pipe --level verbose & ${started}
      while python3 -c 'import select; exit(not select.select([], [3], [], 0)[1])'; do :; done; kill $!; wait $!`,
    );
    assertRefused(result, 1, /its reader has stopped reading/);
    assert.equal(mount.read("fwlog/enable"), "0\n");
  },
);

mountTest(
  "a signal while the capture is being set up keeps the command from starting",
  async () => {
    await using mount = await mounted(["--log-rate", "0"]);
    // The ring holds more than the pipe takes, so the set-up lasts until the reader goes on.
    const result = await mount.sh(
      `dd if=/dev/zero of=sim/event bs=4096 count=200 status=none; mkfifo $T/pipe
    icefs capture . -o $T/pipe -- echo started & exec 3<$T/pipe
    head -c 1 <&3 >/dev/null; kill $!; sleep 0.2; cat <&3 >/dev/null; wait $!`,
    );
    assertRefused(result, 143, /stopped before the command had started/);
    assert.deepEqual([result.out, mount.read("fwlog/enable")], ["", "0\n"]);
  },
);

Deno.test("a write that has only just begun is not taken for a stuck one", async () => {
  const output = new OutputFiles("/dev/null", {});
  const saved = output.save(Uint8Array.of(7));
  output.giveUp(60_000);
  await saved;
  assert.equal(output.bytes, 1);
});

mountTest("a terminal shows bytes and rate", async () => {
  await using mount = await mounted();
  assert.match(
    await mount.ok(`script -qec "icefs capture . -o $T/log --duration 0.7" /dev/null`),
    /kB at .* kB\/s; Ctrl-C ends.*saved/s,
  );
});

mountTest("a bare address means debugfs, and - standard output", async () => {
  const script =
    "icefs capture 18:00.0 -o - --level link=normal -- sh -c 'echo noise; echo down >/sys/kernel/debug/ice/0000:18:00.0/sim/link'";
  assert.match(
    await ok(`icefs run --log-rate 0 -- ${script} | icefs decode -`),
    /^\[.*port 0: link down\n$/,
  );
  using folder = tempFolder();
  assertRefused(
    await icefs(["run", "--", "icefs", "capture", "0000:18:00.1", "-o", "log"], {
      cwd: folder.path,
    }),
    1,
    /Only function 0 has one/,
  );
});
