/** The PTP clock under Linux's own driver and linuxptp. */

import assert from "node:assert/strict";
import { kernelTest, partsInGuest } from "../support/kernel.ts";
import { PORT_PRELUDE } from "../support/ports.ts";
import { lines } from "../support/shell.ts";

const PRELUDE = `${PORT_PRELUDE}; set +o pipefail
  now() { phc_ctl ens1f0 "$@" get 2>/dev/null | grep -Po 'time is \\K\\d+'; }`;

/** The second card's crystal is 80 ppm fast, which its servo has to find. */
const LOCK = `echo 0000:19:00.0 >$S/cable; echo 80 >$ICEFS_CARDS/0000:19:00.0/sim/clock
  ptp() { ptp4l -2 -H -m -q --tx_timestamp_timeout 2000 --logSyncInterval -3 --logMinDelayReqInterval -3 \\
    --logAnnounceInterval -2 --announceReceiptTimeout 8 --summary_interval -3 "$@"; }
  (ptp -i ens1f0 --uds_address /run/a --serverOnly 1 >/run/server) &
  (ptp -i ens2f0 --uds_address /run/b -s >/run/client) &
  for _ in $(seq 1200); do [ "$(grep -Ec 'offset +-?[0-9]{1,2} s2' /run/client)" -lt 5 ] || break; sleep 0.1; done
  grep -E 'to SLAVE|offset +-?[0-9]{1,2} s2' /run/client || cat /run/server /run/client`;

for (const model of ["e810", "e822", "e825c"]) {
  kernelTest(`an ${model}'s clock is set and stepped, and ptp4l locks two of them`, async () => {
    const out = await partsInGuest({
      prelude: PRELUDE,
      shared: "ethtool -T ens1f0 | grep Clock:; ethtool -T ens1f1 | grep Clock:",
      times: `now set 1000; now adj 2; now adj 100000; now adj -- -50000
        echo pfr >$S/reset; now; echo corer >$S/reset; now`,
      complaints: "dmesg -l err,warn | grep -E 'PTP|PHY|PLL' || :",
      lock: LOCK,
    }, { cards: ["--model", model, "--cards", "2", "--sim", "clock=on"] });
    assert.equal(out.shared, "PTP Hardware Clock: 0\n".repeat(2));
    const expected = [1000, 1002, 101_002, 51_002, 51_002, 51_002];
    const lags = lines(out.times).map((seconds, i) => seconds - expected[i]);
    assert(
      lags.length === expected.length && lags.every((lag) => lag > -3 && lag < 150),
      out.times,
    );
    assert.equal(out.complaints, "");
    assert.match(out.lock, /UNCALIBRATED to SLAVE/);
    const [, ppb, delayNs] = /freq +([+-]\d+) path delay +(\d+)\n$/.exec(out.lock);
    assert(Math.abs(ppb - 80_000) < 500 && Math.abs(delayNs - 500) < 100, out.lock);
  });
}
