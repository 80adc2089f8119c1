import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { createCards } from "../../mod.ts";
import { FIRMWARE, running, stored, value } from "../support/cards.ts";
import { mountTest, rootTest } from "../support/needs.ts";
import { assertRefused, finish, icefs, mounted, PF0, start, tempFolder } from "../support/shell.ts";

Deno.test("state keeps firmware, minimum revisions and the card's shape; a pending update starts with it", async () => {
  using folder = tempFolder();
  const state = `${folder.path}/new/state`;
  {
    using cards = createCards({ state, cards: 2, ports: 1, set: { "board.id": "KEPT" } });
    await cards.pf().write("nvm/security/fw.undi.minsrev", "3");
    await cards.pf().write("nvm/update", FIRMWARE);
  }
  using cards = createCards({ state });
  const [first, second] = cards.addresses.map((address) => cards.pf(address));
  assert.deepEqual(cards.addresses, [PF0, "0000:19:00.0"]);
  assert.deepEqual([await running(first), await running(second)], ["5.00", "4.40"]);
  assert.deepEqual([
    await value(first, "nvm/security/fw.undi.minsrev"),
    await value(second, "versions/fixed/board.id"),
  ], ["3", "KEPT"]);
});

Deno.test("state of format version 1 opens whole", async () => {
  using folder = tempFolder();
  Deno.writeFileSync(
    `${folder.path}/card-0.nvm`,
    gunzipSync(Deno.readFileSync(new URL("../fixtures/state-v1.nvm.gz", import.meta.url))),
  );
  using cards = createCards({ state: folder.path });
  assert.deepEqual(cards.addresses, ["0000:3b:00.0", "0000:3b:00.1", "0000:3b:00.2"]);
  const expected = {
    "serial_number": "02-00-00-ff-ff-00-00-07",
    "versions/fixed/board.id": "N31483-000",
    "versions/running/fw.psid.api": "1.30",
    "versions/running/fw.mgmt": "7.9.5",
    "versions/running/fw.undi": "1.3910.0",
    "versions/running/fw.netlist": "0.0.1100-2.53.0",
    "nvm/security/fw.mgmt.minsrev": "2",
    "ddp/tx_layers": "5",
  };
  for (const [path, text] of Object.entries(expected)) {
    assert.equal(await value(cards.pf(), path), text);
  }
});

Deno.test("damaged or newer state is refused and left untouched", () => {
  using folder = tempFolder();
  createCards({ state: folder.path })[Symbol.dispose]();
  const path = `${folder.path}/card-0.nvm`;
  const good = Deno.readFileSync(path);
  for (
    const [bytes, message] of [
      [good.with(8, 2), /format version 2 is newer/],
      [good.with(5000, 1), /checksum is wrong/],
      [good.slice(0, 5000), /checksum is wrong/],
      [new Uint8Array(0), /does not start with/],
    ]
  ) {
    Deno.writeFileSync(path, bytes);
    assert.throws(() => createCards({ state: folder.path }), { message });
    assert.deepEqual([Deno.readFileSync(path), [...Deno.readDirSync(folder.path)].length], [
      bytes,
      1,
    ]);
  }
});

mountTest("a second user of the same state is refused until the first has gone", async () => {
  using folder = tempFolder();
  const state = `${folder.path}/state`;
  await using mount = await mounted(["--state", state]);
  assertRefused(
    await icefs(["mount", `${folder.path}/mnt`, "--state", state]),
    1,
    /in use by another icefs/,
  );
  mount.kill("SIGKILL");
  await mount.status;
  using cards = createCards({ state });
  assert.equal(await stored(cards.pf()), "4.40");
});

rootTest("a full disk fails the update and keeps the old state", async () => {
  using folder = tempFolder();
  Deno.writeFileSync(`${folder.path}/fw.bin`, FIRMWARE);
  const script = `mkdir state; mount -t tmpfs -o size=1m none state
    icefs run --state state -- true; cp state/card-0.nvm before; cat /dev/zero >state/filler 2>/dev/null || true
    icefs run --state state -- sh -c 'cd /sys/kernel/debug/ice/${PF0}; ! cp ${folder.path}/fw.bin nvm/update && cat versions/stored/fw.psid.api'
    cmp before state/card-0.nvm; ls state`;
  const { code, out, err } = await finish(
    start(["unshare", "-m", "sh", "-ec", script], { cwd: folder.path }),
  );
  assert.deepEqual([code, out], [0, "4.40\ncard-0.nvm\nfiller\n"]);
  assert.match(err, /cannot save the flash to .*No space left/);
});
