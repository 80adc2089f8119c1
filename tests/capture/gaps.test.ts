/** What a capture says of resets, full disks and kernels that refuse it. */

import assert from "node:assert/strict";
import { decodeLog } from "../../mod.ts";
import { IcefsError } from "../../src/base/errors.ts";
import { FwlogFiles } from "../../src/capture/fwlog-files.ts";
import { Recorder } from "../../src/capture/recorder.ts";
import { mountTest, rootTest } from "../support/needs.ts";
import { assertRefused, lines, mounted, PF0, ROOT, sh, tempFolder } from "../support/shell.ts";

const P = `/sys/kernel/debug/ice/${PF0}`;
const readJson = (path) => JSON.parse(Deno.readTextFileSync(path));
const textsOf = (bytes) => decodeLog(bytes).map(({ text }) => text);
/** Does something in a function's folder, and waits until the capture has enabled the log again. */
const andAwaitEnable = (event) =>
  `echo >adminq/trace; ${event}; until sed -n '/driver_ver/,$p' adminq/trace | grep -q fw_logs_register; do sleep 0.02; done`;

/** Captures beside a script that runs in the function's folder, under `icefs run`. */
async function captureInRun(script, options = "") {
  using folder = tempFolder();
  Deno.writeTextFileSync(`${folder.path}/script`, `cd ${P}; ${script}`);
  const result = await sh(
    `icefs run --log-rate 0 ${options} -- icefs capture ${PF0} -o log --level link=normal -- sh script`,
    { cwd: folder.path },
  );
  assert.equal(result.code, 0, result.err);
  const log = Deno.readFileSync(`${folder.path}/log`);
  return { ...result, log, description: readJson(`${folder.path}/log.json`) };
}

mountTest("a reset is seen in the kernel log, and is a gap at its place in the log", async () => {
  const { err, log, description } = await captureInRun(
    `echo down >sim/link; echo 1 >fwlog/enable; echo pfr >../0000:18:00.1/sim/reset
    ${andAwaitEnable("echo pfr >sim/reset")}; echo up >sim/link`,
  );
  assert.match(err, /^icefs: the card was reset, which stops its log[^\n]*\n$/);
  const { kernel_log, resets, gaps: [gap, ...more], started, ended } = description;
  assert.deepEqual([kernel_log, resets, gap.cause, more], ["/dev/kmsg", 1, "reset", []]);
  assert(started <= gap.from && gap.from <= gap.until && gap.until <= ended);
  assert.match(textsOf(log.subarray(gap.offset)).join("|"), /^port 0: link up[^|]*$/);
});

mountTest("on a mount, a reset that the command ends with is reported too", async () => {
  await using mount = await mounted(["--log-rate", "0"]);
  mount.write("sim/reset", "pfr");
  const result = await mount.sh("icefs capture . -o $T/log -- sh -c 'echo corer >sim/reset'");
  assertRefused(result, 0, /the card was reset/);
  const { kernel_log, resets } = readJson(`${mount.scratch}/log.json`);
  assert.deepEqual([kernel_log, resets], [`${mount.pf}/kmsg`, 1]);
});

mountTest("an EMP reset is waited for without a write after write", async () => {
  const { err, log } = await captureInRun(
    `${andAwaitEnable("echo empr >sim/reset")}; echo down >sim/link`,
    "--timing real",
  );
  assert(lines(err).length <= 2, err);
  assert.doesNotMatch(err, /unbind/);
  assert.equal(textsOf(log).at(-1), "port 0: link down");
});

mountTest("after a reload each module has its own level again", async () => {
  const { out } = await captureInRun(
    `${andAwaitEnable("echo unbound >sim/driver; echo bound >sim/driver")}
    grep -v 'Level: none' fwlog/modules/all`,
  );
  assert.match(out, /^\s*Module: link, Log Level: normal\n$/);
});

Deno.test("the poll that finds the driver reloaded sets its log up again, in four writes", async () => {
  const afterReload = async ({ isEnabled }) => {
    const calls = [];
    let isStale = true;
    const files = {
      read() {
        if (isStale) throw new IcefsError("EIO", "the file has gone");
        return new Uint8Array(0);
      },
      close: () => isStale = false,
      settings: () => ({ log_size: "1M", enable: isEnabled }),
      write(name, value) {
        if (name === "log_size" && isEnabled) throw new IcefsError("EINVAL", "the log is on");
        if (name === "enable") isEnabled = value === 1;
        calls.push(`${name} ${value}`);
      },
    };
    const watch = { sawReset: () => false };
    const recorder = new Recorder(files, { levels: { link: "normal" }, watch, warn() {} });
    await recorder.poll();
    assert.deepEqual([recorder.outage, recorder.gaps.list.length], [undefined, 1]);
    return calls;
  };
  const SET_UP = ["log_size 2M", "nr_messages 128", "modules/all normal", "enable 1"];
  assert.deepEqual(await afterReload({ isEnabled: false }), SET_UP);
  assert.deepEqual(await afterReload({ isEnabled: true }), ["enable 0", ...SET_UP]);
});

mountTest("silence is answered ever more rarely", async () => {
  await using mount = await mounted(["--log-rate", "off"]);
  await mount.ok("icefs capture . -o $T/log --duration 2.2");
  const { enable_rewrites, seconds, gaps } = readJson(`${mount.scratch}/log.json`);
  assert(enable_rewrites >= 1 && enable_rewrites <= Math.log2(2 * seconds + 1), enable_rewrites);
  assert.deepEqual(gaps, []);
});

rootTest("ixgbe's folder is found, and a kernel log that cannot be read is named", async () => {
  await using mount = await mounted(["--log-rate", "0"]);
  const fwlog = `/sys/kernel/debug/ixgbe/${PF0}/fwlog`;
  const result = await mount.sh(
    `unshare -m sh -ec 'mount -t tmpfs none /sys; mkdir -p ${fwlog}; mount --bind fwlog ${fwlog}
    [ ! -e /dev/kmsg ] || mount --bind /dev/null /dev/kmsg; mkdir $T/bin; ln -s /bin/false $T/bin/devlink
    PATH=$T/bin:$PATH icefs capture 18:00.0 -o $T/log -- sh -c "echo down >sim/link"'`,
  );
  assertRefused(result, 0, /cannot read \/dev\/kmsg, so a reset would leave a gap/);
  const { source, kernel_log } = readJson(`${mount.scratch}/log.json`);
  assert.deepEqual([`${source}/fwlog`, kernel_log], [fwlog, null]);
  assert(textsOf(Deno.readFileSync(`${mount.scratch}/log`)).includes("port 0: link down"));
});

rootTest("after a full disk the description is whole, and has the log's size", async () => {
  await using mount = await mounted(["--log-rate", "50000"]);
  const { out, err } = await mount.sh(
    `mkdir $T/small; unshare -m sh -c 'mount -t tmpfs -o size=100k none $T/small
    icefs capture . -o $T/small/log --level verbose; stat -c %s $T/small/log; cp $T/small/log.json $T'`,
  );
  assert.match(err, /No space left/);
  const { bytes, ended_by } = readJson(`${mount.scratch}/log.json`);
  assert(bytes > 0);
  assert.deepEqual([bytes, ended_by], [Number(out), "error"]);
});

Deno.test("EPERM names kernel lockdown, unless that is off", () => {
  const { readTextFileSync } = Deno;
  const refusal = (lockdown) => {
    Deno.readTextFileSync = (path) => {
      if (path.endsWith("/lockdown")) return lockdown;
      throw new Error("Operation not permitted (os error 1): readfile");
    };
    try {
      new FwlogFiles(P).settings();
    } catch ({ message }) {
      return message;
    } finally {
      Deno.readTextFileSync = readTextFileSync;
    }
  };
  assert.match(refusal("none [integrity] confidentiality\n"), /not permitted; kernel lockdown/);
  assert.match(refusal("[none] integrity confidentiality\n"), /not permitted$/);
});

mountTest("a capture of format 1 is read as it was, and written with all that it had", async () => {
  const stored = `${ROOT}/tests/fixtures/capture-v1.log`;
  assert.deepEqual(textsOf(Deno.readFileSync(stored)), ["port 0: link down"]);
  const { description } = await captureInRun("echo down >sim/link");
  const VARIES = ["command", "started", "ended", "seconds", "enable_rewrites"];
  const { versions, ...rest } = readJson(`${stored}.json`);
  for (const [key, value] of Object.entries(rest)) {
    if (VARIES.includes(key)) assert.equal(typeof description[key], typeof value, key);
    else assert.deepEqual(description[key], value, key);
  }
  assert.partialDeepStrictEqual(description.versions, versions);
});
