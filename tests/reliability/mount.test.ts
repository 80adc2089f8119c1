/** Load and sudden deaths, through a real mount. */

import assert from "node:assert/strict";
import { buildFirmware, createCards, decodeLog } from "../../mod.ts";

import { seededRandom } from "../../src/base/random.ts";
import { FIRMWARE, running, value } from "../support/cards.ts";
import { LONG, mountTest, SEED } from "../support/needs.ts";
import { earlyAndLate, residentMegabytes } from "../support/processes.ts";
import { finish, mounted, pause, start, tempFolder, until } from "../support/shell.ts";

const range = (length) => Array.from({ length }, (_, i) => i);

mountTest(
  "32 processes at once see whole files, and share the log without doubling or losing any",
  async () => {
    await using mount = await mounted(["--log-rate", "1000"]);
    await mount.ok(
      "cp info $T; cp nvm/shadow_ram $T; echo 2M >fwlog/log_size; echo 128 >fwlog/nr_messages; echo verbose >fwlog/modules/all; echo 1 >fwlog/enable",
    );
    const works = [
      "cmp info $T/info",
      "cmp ../*.1/nvm/shadow_ram $T/shadow_ram",
      "echo verbose >fwlog/modules/link; echo 1 >fwlog/enable; echo down >sim/link; echo up >sim/link",
    ];
    const readers = range(8).map((i) =>
      mount.ok(`until [ -e $T/done ]; do cat fwlog/data >>$T/log.${i}; done`)
    );
    await Promise.all(
      range(24).map((i) =>
        mount.ok(`for _ in $(seq ${LONG ? 500 : 40}); do ${works[i % 3]}; done`)
      ),
    )
      .finally(() => Promise.all([mount.ok("touch $T/done"), ...readers]));
    await mount.ok("echo 0 >fwlog/enable; cat fwlog/data $T/log.* >$T/all");
    const numbers = decodeLog(Deno.readFileSync(`${mount.scratch}/all`)).flatMap((
      { seq },
    ) => seq ?? []).sort((a, b) => a - b);
    assert.match(mount.read("adminq/stats"), /^log_events_overwritten 0$/m);
    assert(numbers.length > 10_000 && numbers.every((seq, i) => seq === i));
  },
);

mountTest("readers that are killed in a call leave no lock held", async () => {
  await using mount = await mounted(["--timing", "real"]);
  const random = seededRandom(SEED);
  for (let round = 0; round < (LONG ? 300 : 10); round++) {
    const readers = range(4).map((i) =>
      start(["cat", `${mount.pf.slice(0, -1)}${i % 2}/nvm/flash`], { stdout: "null" })
    );
    await pause(random(80));
    for (const reader of readers) reader.kill("SIGKILL");
    for (const reader of readers) assert.equal((await reader.status).signal, "SIGKILL");
    for (const reader of readers) await reader.stderr.cancel();
  }
  assert.equal(
    await mount.ok("wc -c <nvm/shadow_ram; echo 1 >nvm/security/fw.mgmt.minsrev"),
    "65536\n",
  );
});

mountTest("after kill -9 during updates the card boots one firmware, whole", async () => {
  using folder = tempFolder();
  const state = `${folder.path}/state`;
  const OROM_OF = { "4.40": "1.3534.0", "5.00": "5.0.0", "6.00": "6.0.0" };
  for (const nvm of ["5.00", "6.00"]) {
    Deno.writeFileSync(
      `${folder.path}/${nvm}`,
      buildFirmware({ set: { "fw.psid.api": nvm, "fw.undi": OROM_OF[nvm] } }),
    );
  }
  const random = seededRandom(SEED);
  for (let round = 0; round < (LONG ? 300 : 15); round++) {
    await using mount = await mounted(["--state", state]);
    const updates = start([
      "sh",
      "-ec",
      `while :; do for f in ${folder.path}/?.00; do cp $f nvm/update; echo 1 >nvm/activate; done; done`,
    ], { cwd: mount.pf });
    await pause(random(250));
    mount.kill("SIGKILL");
    await Promise.all([mount.status, finish(updates)]);
    using cards = createCards({ state });
    assert.equal(
      await value(cards.pf(), "versions/running/fw.undi"),
      OROM_OF[await running(cards.pf())],
      `round ${round} of ICEFS_SEED=${SEED}`,
    );
  }
});

mountTest(
  "under a lasting load the server's descriptors, and in the long mode its memory, stay flat",
  async () => {
    await using mount = await mounted(["--log-rate", "20000"]);
    Deno.writeFileSync(`${mount.scratch}/fw.bin`, FIRMWARE);
    const round = () =>
      mount.ok(
        `echo verbose >fwlog/modules/all; echo 1 >fwlog/enable; cp $T/fw.bin nvm/update; find .. -type f -readable -exec cat {} + >/dev/null
      echo 1 >nvm/activate; echo down >sim/link; echo up >sim/link; exec 3<info 4<fwlog/data; echo unbound >sim/driver; echo bound >sim/driver`,
      );
    const descriptors = () => [...Deno.readDirSync(`/proc/${mount.pid}/fd`)].length;
    // The kernel's log would else grow all through the test, and V8's heap by some times as much.
    if (LONG) await mount.sh("for _ in $(seq 16384); do echo wrong >fwlog/modules/link; done 2>&-");
    await round();
    const before = descriptors();
    const samples = [];
    for (
      const endMs = performance.now() + 600_000;
      LONG ? performance.now() < endMs : samples.length < 10;
    ) {
      await round();
      samples.push(residentMegabytes(mount.pid));
    }
    await until(() => descriptors() === before);
    if (!LONG) return;
    const [second, last] = earlyAndLate(samples);
    console.log(
      `${samples.length} rounds, ${before} descriptors; a median of ${second} MB in the second quarter and ${last} MB in the last`,
    );
    assert(last < second * 1.1);
  },
);
