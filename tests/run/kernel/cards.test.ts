/** Card options and $ICEFS_CARDS. */

import assert from "node:assert/strict";
import { kernelTest, okInGuest, partsInGuest } from "../../support/kernel.ts";
import { lines, ok, PF0, PF1, sh, tempFolder } from "../../support/shell.ts";

const CARD = `$ICEFS_CARDS/${PF0}`;
const VERSIONS = `devlink dev info pci/${PF0} | awk '/fw.psid.api/ { print $2 }' | xargs`;

kernelTest("one script on sim/ and adminq/ does the same in both modes", async () => {
  using folder = tempFolder();
  const here = { cwd: folder.path };
  Deno.writeTextFileSync(
    `${folder.path}/test.sh`,
    `cd ${CARD}; ls ..; ls sim adminq
    links() { cat /sys/class/net/ens1f?/operstate | xargs; }
    for state in down up; do echo $state >sim/link; read -r now </sys/class/net/ens1f0/operstate; echo $now; done
    echo unbound >sim/driver; cat sim/driver; links; echo bound >sim/driver; cat sim/driver; links
    for kind in pfr corer globr empr power; do
      : >adminq/trace; echo $kind >sim/reset; grep -qw get_ver adminq/trace && links
    done
    echo wrong >sim/reset || echo refused
    cp $OLDPWD/fw.bin /lib/firmware; echo nvm_erase in-event >sim/fail; cat sim/fail
    devlink dev flash pci/${PF0} file fw.bin | tail -1; ${VERSIONS}
    devlink dev flash pci/${PF0} file fw.bin | tail -1; ${VERSIONS}
    echo power >sim/reset; ${VERSIONS}`,
  );
  await ok("icefs firmware build --set fw.psid.api=5.00 --reset power -o fw.bin", here);
  const real = await sh("icefs run --kernel -- bash test.sh", here);
  const own = await sh("icefs run -- bash test.sh", here);
  assert.deepEqual(real, { ...own, err: own.err.replace("kernel/debug/ice/", "") });
  assert.match(real.out, /\ndown\nup\nunbound\nup\nbound\nup up\n(up up\n){5}refused\n/);
  assert.match(real.out, /Erasing failed\n4.40 4.40\n.*\n4.40 5.00\n5.00 5.00\n$/);
});

kernelTest("a power cycle removes one card's functions, and finds them again", async () => {
  const out = await partsInGuest({
    events: `udevadm monitor --kernel --subsystem-match pci >/run/events &
      until grep -q KERNEL /run/events; do sleep 0.1; done
      echo power >${CARD}/sim/reset
      until grep -q 'bind .*${PF1} ' /run/events; do sleep 0.1; done; kill $!
      awk '$2 ~ /^(add|remove)$/ && sub(/.*\\/0000:00:01.0\\//, "", $3) && $3 !~ /[\\/]/ { print $2, $3 }' /run/events | sort`,
    links: "ip -br link | awk '{ print $1, $2 }' | sort",
    refusal: `rmmod ice; echo bound 2>&1 >${CARD}/sim/driver || cat ${CARD}/sim/driver`,
  }, { cards: ["--cards", "2"] });
  assert.deepEqual(
    lines(out.events),
    ["add", "remove"].flatMap((a) => [`${a} ${PF0}`, `${a} ${PF1}`]),
  );
  assert.equal(out.links, "ens1f0 UP\nens1f1 UP\nens2f0 UP\nens2f1 UP\nlo UNKNOWN\n");
  assert.match(out.refusal, /No such device\nunbound\n$/);
});

kernelTest("a --state folder passes between the modes", async () => {
  using folder = tempFolder();
  const out = await ok(
    `for version in 5.00 6.00; do icefs firmware build --set fw.psid.api=$version --reset power -o $version; done
    step() { icefs run -q --state state $1 -- sh -ec "$SHOW; devlink dev flash pci/${PF0} file $2 >/dev/null"; }
    step --kernel 5.00; step "" 6.00; step --kernel 6.00`,
    { cwd: folder.path, env: { SHOW: VERSIONS } },
  );
  assert.equal(out, "4.40 4.40\n5.00 5.00\n6.00 6.00\n");
});

kernelTest("card options shape what the driver finds", async () => {
  const cards =
    "--model e830 --ports 1 --no-fwlog --set fw.psid.api=7.10 --sim link=down --timing real";
  assert.match(
    await okInGuest(
      `lspci -n -d ::200; ${VERSIONS}; ip -br link; find /sys/kernel/debug/ice -name fwlog`,
      { cards: cards.split(" ") },
    ),
    /^18:00.0 0200: 8086:12d\w.*\n7.10 7.10\nlo .*\nens1f0 +DOWN .*NO-CARRIER.*\n$/,
  );
});

kernelTest("a script's sleep and timeout take real time", async () => {
  const startMs = Date.now();
  const out = await okInGuest("timeout 60 sleep 2; timeout 0.2 sleep 60 || echo $?; date +%s");
  const [status, seconds] = lines(out).map(Number);
  assert.equal(status, 124);
  assert(startMs + 1000 <= seconds * 1000 && seconds * 1000 <= Date.now(), out);
});
