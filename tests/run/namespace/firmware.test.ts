/** A run's /lib/firmware, and the loader's search. */

import assert from "node:assert/strict";
import { mountTest } from "../../support/needs.ts";
import { assertRefused, icefs } from "../../support/shell.ts";
import { inRun } from "./script.ts";

/** Stops a script before it writes, unless these are the run's own. */
const OWN =
  `[ "$(stat -fc %T /lib/firmware)" = tmpfs ]; PARAMETER=/sys/module/firmware_class/parameters/path
  [ "$(realpath $PARAMETER)" = $PARAMETER ]; app() { rebind; cat $P/versions/running/fw.app; }`;

mountTest("the loader searches in the kernel's order", async () => {
  const { out, said } = await inRun(
    `${OWN}; F=/lib/firmware; N=intel/ice/ddp/ice.pkg; R=$(uname -r)
    put() { mkdir -p $2/intel/ice/ddp; cp $1.pkg $2/$N; }
    rm $F/$N; app; cat $P/ddp/state
    put 1 $F/updates; xz -C crc32 $F/updates/$N; app
    n=1; for folder in $F $F/$R $F/updates $F/updates/$R; do put $((++n)) $folder; app; done
    put 6 own; echo $PWD/own >$PARAMETER; app; wc -l <$PARAMETER
    dmesg -C; : >own/$N; app; dmesg | grep -c "loading $PWD/own/$N failed with error -22"
    echo -n /sys/kernel/debug >$PARAMETER; ln -sf $F/$N $F/updates/$R/$N; app
    why 'printf %0256d 0 >$PARAMETER'`,
    { before: "for n in 1 2 3 4 5 6; do icefs firmware ddp --set fw.app=1.3.$n.0 -o $n.pkg; done" },
  );
  assert.deepEqual(out, [
    "0.0.0.0",
    "safe-mode",
    ...[1, 2, 3, 4, 5, 6].map((n) => `1.3.${n}.0`),
    "2",
    "1.3.5.0",
    "2",
    "1.3.2.0",
    "No space left on device",
  ]);
  assert.match(said[0], /^cannot load ".*\/own\/intel\/ice\/ddp\/ice.pkg": it is empty/);
});

mountTest("a flash finds its file in the firmware path, or else says where it did", async () => {
  const { out, said } = await inRun(
    `[ /lib/firmware -ef lib ]; cp fw.bin /lib/firmware/new.bin; cat $P/versions/running/fw.app
    devlink dev flash $D file new.bin >/dev/null; cat $P/versions/stored/fw.psid.api
    devlink dev flash $D file fw.bin >/dev/null; cd /sys/class; why 'devlink dev flash $D file net'`,
    {
      options: "--firmware-path lib",
      before: `icefs firmware build --set fw.psid.api=5.00 -o fw.bin
        icefs firmware ddp --set fw.app=1.3.7.0 -o lib/updates/$(uname -r)/intel/ice/ddp/ice.pkg`,
      after: "cmp fw.bin lib/new.bin",
    },
  );
  assert.deepEqual(out, ["1.3.7.0", "5.00", "failed to locate the requested firmware file."]);
  assert.equal(said.length, 1);
  assert.match(said[0], /^"fw.bin" was found in the working folder; a real kernel would not/);
});

mountTest("cards with other DDP versions keep them over a rebind", async () => {
  const report = (...apps) =>
    `printf 'pci/0000:%s:00.0:\\n  driver ice\\n  versions:\\n    running:\\n      fw.app %s\\n' ${
      apps.map((app, i) => `${18 + i} ${app}`).join(" ")
    } >report`;
  const script = `ls $K; all=$(cd $ICEFS_CARDS; echo *)
    for step in unbind bind; do for a in $all; do echo $a >$B/drivers/ice/$step; done; done
    cat $ICEFS_CARDS/*.0/versions/running/fw.app`;
  const [two, oneSafe] = await Promise.all(
    [report("1.3.1.0", "1.3.2.0"), report("1.3.1.0", "0.0.0.0")].map((before) =>
      inRun(script, { before, options: "--like report" })
    ),
  );
  assert.match(two.out.join(" "), /^ice-[\da-f]{16}.pkg ice.pkg 1.3.1.0 1.3.2.0$/);
  assert.match(oneSafe.out.join(" "), /^ice-[\da-f]{16}.pkg 1.3.1.0 0.0.0.0$/);
});

Deno.test("firmware ddp takes only the package's own keys", async () => {
  assertRefused(
    await icefs(["firmware", "ddp", "--set", "fw.psid.api=5.00", "-o", "-"]),
    2,
    /fw.psid.api is no part of a DDP package/,
  );
});
