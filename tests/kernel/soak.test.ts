/** Many guests that are killed at random, and one that works for long. `npm run soak` runs both at length. */

import assert from "node:assert/strict";
import { buildFirmware, createCards } from "../../mod.ts";
import { seededRandom } from "../../src/base/random.ts";
import { running, value } from "../support/cards.ts";
import { kernelTest } from "../support/kernel.ts";
import { LONG, SEED } from "../support/needs.ts";
import { descendants, earlyAndLate, living, residentMegabytes } from "../support/processes.ts";
import {
  finish,
  ICEFS,
  pause,
  PF0,
  PF1,
  sh,
  start,
  tempFolder,
  text,
  until,
} from "../support/shell.ts";

const [BOOTS, SIDE_BY_SIDE] = LONG ? [200, 16] : [6, 3];
const OROM_OF = { "4.40": "1.3534.0", "5.00": "1.5000.0" };
const PACKAGE = buildFirmware({ set: { "fw.psid.api": "5.00", "fw.undi": OROM_OF["5.00"] } });
const UPDATE = `cp fw.bin /lib/firmware; devlink dev flash pci/${PF0} file fw.bin >/dev/null
  devlink dev reload pci/${PF0} action fw_activate >/dev/null`;
const namesIn = (folder) => [...Deno.readDirSync(folder)].map(({ name }) => name).sort();

/** Returns how long a boot that was not killed took. */
async function boot({ killAfterMs, pickVictim }) {
  using folder = tempFolder();
  Deno.writeFileSync(`${folder.path}/fw.bin`, PACKAGE);
  const startMs = performance.now();
  const child = start(
    [
      ICEFS,
      "run",
      "--kernel",
      "--ports",
      "1",
      "--state",
      "state",
      "--",
      "sh",
      "-ec",
      `${UPDATE}; echo done`,
    ],
    { cwd: folder.path, env: { TMPDIR: folder.path } },
  );
  const ended = finish(child);
  let family = [child.pid];
  const isEarly = killAfterMs !== undefined &&
    await Promise.race([pause(killAfterMs), ended]) === undefined;
  if (isEarly) {
    family = [child.pid, ...await descendants(child.pid)];
    // The server, the keeper or the kernel. It may have ended by itself just now.
    await sh(`kill -9 ${pickVictim(family.slice(0, 3))}`);
  }
  const { code, out, err } = await ended;
  if (isEarly) assert([0, 125, 137].includes(code), `status ${code}: ${err}`);
  else assert.deepEqual({ code, out, err }, { code: 0, out: "done\n", err: "" });
  const tookMs = performance.now() - startMs;

  await until(async () => (await living(family)).length === 0);
  // This also finds what was started between the listing and the kill.
  await until(async () =>
    (await sh(`find /proc/[0-9]*/cwd -maxdepth 0 -lname '${folder.path}*'`)).out === ""
  );
  assert.deepEqual(namesIn(folder.path).filter((name) => name !== "state"), ["fw.bin"]);
  using cards = createCards({ state: `${folder.path}/state` });
  const version = await running(cards.pf());
  assert.equal(await value(cards.pf(), "versions/running/fw.undi"), OROM_OF[version]);
  if (code === 0) assert.equal(version, "5.00");
  return isEarly ? undefined : tookMs;
}

kernelTest(
  "guests side by side, killed at random moments, leave nothing and lose no firmware",
  async () => {
    const random = seededRandom(SEED);
    const pickVictim = (pids) => pids[random(pids.length)];
    const shared = namesIn("/dev/shm");
    let [begun, killed, usualMs] = [0, 0, 0];
    await Promise.all(Array.from({ length: SIDE_BY_SIDE }, async () => {
      while (begun < BOOTS) {
        // The first of each go whole, and so tell how long a boot takes on this machine.
        const isToDie = ++begun > SIDE_BY_SIDE && begun % 4 !== 3;
        const tookMs = await boot({
          killAfterMs: isToDie ? random(Math.ceil(usualMs)) : undefined,
          pickVictim,
        });
        if (tookMs === undefined) killed++;
        else usualMs = tookMs;
      }
    }));
    assert.deepEqual(namesIn("/dev/shm"), shared);
    if (!LONG) return;
    console.log(`${BOOTS} boots, ${SIDE_BY_SIDE} side by side; ${killed} were killed`);
    assert(killed > BOOTS / 2);
  },
);

kernelTest(
  "under a lasting load a guest's server keeps its descriptors, and in the long mode its memory",
  async () => {
    using folder = tempFolder();
    Deno.writeFileSync(`${folder.path}/fw.bin`, PACKAGE);
    const script = `log=/sys/kernel/debug/ice/${PF0}/fwlog
    ip netns add far
    while read -r _; do
      ${UPDATE}
      devlink dev info >/dev/null; rmmod ice; modprobe ice
      echo verbose >$log/modules/all; echo 1 >$log/enable
      ip link set ens1f1 netns far; ip -n far address add 10.0.0.2/24 dev ens1f1; ip -n far link set ens1f1 up
      ip address add 10.0.0.1/24 dev ens1f0; ping -qc 200 -w 60 -f 10.0.0.2 >/dev/null
      cat $log/data >/dev/null; echo round
    done`;
    const child = start(
      [ICEFS, "run", "--kernel", "--sim", `${PF0}/cable=${PF1}`, "--", "sh", "-ec", script],
      { cwd: folder.path, stdin: "piped", stderr: "inherit" },
    );
    const [orders, answers] = [child.stdin.getWriter(), child.stdout.getReader()];
    const descriptors = () => namesIn(`/proc/${child.pid}/fd`).length;
    const samples = [];
    const counts = new Set();
    try {
      for (
        const endMs = performance.now() + 300_000;
        LONG ? performance.now() < endMs : samples.length < 2;
      ) {
        await orders.write(Uint8Array.of(10));
        assert.equal(text((await answers.read()).value), "round\n");
        samples.push(residentMegabytes(child.pid));
        counts.add(descriptors());
      }
    } finally {
      await orders.close().catch(() => {});
      await answers.cancel();
      await child.status;
    }
    assert.equal(counts.size, 1);
    if (!LONG) return;
    const [early, late] = earlyAndLate(samples);
    console.log(
      `${samples.length} rounds, ${[
        ...counts,
      ]} descriptors; a median of ${early} MB in the second quarter and ${late} MB in the last`,
    );
    assert(late < early * 1.1);
  },
);
