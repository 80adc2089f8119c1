/** The PTP clock under Linux's own driver and linuxptp. */

import assert from "node:assert/strict";
import { kernelTest, partsInGuest } from "../support/kernel.ts";
import { PORT_PRELUDE } from "../support/ports.ts";
import { lines } from "../support/shell.ts";

const PRELUDE = `${PORT_PRELUDE}; set +o pipefail
  now() { phc_ctl ens1f0 "$@" get 2>/dev/null | grep -Po 'time is \\K\\d+'; }`;

/** The second card's crystal is 80 ppm fast, which its servo has to find, over a cable of 500 ns. */
const lock = ({ interval, settled, far = ["0000:19:00.0", "ens2f0"] }) =>
  `echo ${far[0]} >$S/cable; echo 80 >$ICEFS_CARDS/${far[0]}/sim/clock
  printf '%s\\n' [global] "tx_timestamp_timeout 5000" "sanity_freq_limit 0" "announceReceiptTimeout 8" \\
    "logAnnounceInterval -2" {logSyncInterval,logMinDelayReqInterval,summary_interval}" ${interval}" >/run/ptp
  (timeout 80 ptp4l -f /run/ptp -2 -H -m -q -i ens1f0 --uds_address /run/a --priority1 1 &>/run/server &)
  timeout 80 ptp4l -f /run/ptp -2 -H -m -q -i ${far[1]} --uds_address /run/b -s |
    grep -E -m 4 'to SLAVE|${settled}'`;

const EXACT = {
  interval: -3,
  settled: "offset +-?[0-9]{1,3} s2 freq +[+](79|80)[0-9]{3} path delay +[45][0-9]{2}$",
};
/** The later PHYs take fifty commands for each change of the frequency, and so settle slowly. */
const ROUGH = { interval: -1, settled: "offset +-?[0-9]{1,5} s2 freq +[+]" };
/** Linux takes all E825-Cs of a host for one device, so two ports of one card measure their cable. */
const ALONE = {
  interval: -1,
  settled: " s2 .* delay +[45][0-9]{2}$",
  far: ["0000:18:00.1", "ens1f1"],
};

for (const [model, servo] of Object.entries({ e810: EXACT, e822: ROUGH, e825c: ALONE })) {
  kernelTest(`an ${model}'s clock is set and stepped, and ptp4l locks on its stamps`, async () => {
    const out = await partsInGuest({
      prelude: PRELUDE,
      shared: "ethtool -T ens1f0 | grep Clock:; ethtool -T ens1f1 | grep Clock:",
      times: `now set 1000; now adj 2; now adj 100000; now adj -- -50000
        echo pfr >$S/reset; now`,
      lock: lock(servo),
      // Last, since Linux 6.12 asks for no transmit stamp after this.
      rebuilt: "echo corer >$S/reset; now",
      complaints: "dmesg -l err,warn | grep -E 'PTP|PHY|PLL' || :",
    }, { cards: ["--model", model, "--cards", servo.far ? "1" : "2", "--sim", "clock=on"] });
    assert.match(out.shared, /^(PTP Hardware Clock: \d\n)\1$/);
    const expected = [1000, 1002, 101_002, 51_002, 51_002, 51_002];
    const lags = lines(out.times + out.rebuilt).map((seconds, i) => seconds - expected[i]);
    assert(
      lags.length === expected.length && lags.every((lag) => lag > -3 && lag < 150),
      out.times + out.rebuilt,
    );
    assert.equal(out.complaints, "");
    assert.match(out.lock, /UNCALIBRATED to SLAVE/);
    assert.match(out.lock, / s2 freq /);
  });
}
