/** `sim/counters` and `sim/trouble`, as Linux's own driver meets them. */

import assert from "node:assert/strict";
import { kernelTest } from "../support/kernel.ts";
import { SAMPLES } from "../support/needs.ts";
import { countersIn, onCabledPorts } from "./network.ts";

kernelTest("each of sim/counters reaches the line of ethtool -S that has its name", async () => {
  const out = await onCabledPorts({
    atStart: "count ens1f0 rx_crc_errors.nic; count ens1f0 rx_dropped",
    before: "ethtool -S ens1f0",
    // Each gets a million of its own, in which the odd frame of IPv6 is lost.
    added:
      `awk '{ print $1, NR "000000" }' $SIM/counters | tee /run/added; cat /run/added >$SIM/counters`,
    after: "ethtool -S ens1f0",
    wrapped: `for _ in 1 2; do
        printf 'illegal_bytes.nic 4000000000\\ntx_size_big.nic 1000000000000' >$FAR_SIM/counters
        within far ethtool -S ens1f1 >/run/far
      done; cat /run/far`,
    registers: "cat $FAR_SIM/counters",
    power: "echo power >$SIM/reset; cat $FAR_SIM/counters",
  }, { cards: ["--sim", "counters=rx_crc_errors.nic 17", "--sim", "counters=rx_dropped 4"] });
  assert.equal(out.atStart, "17\n4\n");
  const [before, added, after, wrapped, registers, power] = Object.values(out).slice(1).map(
    countersIn,
  );
  // Linux 6.12 does not show this one, as other drivers do.
  delete added["rx_length_errors.nic"];
  for (const [name, count] of Object.entries(added)) {
    assert.equal(Math.floor((after[name] - before[name]) / 1e6) * 1e6, count, name);
  }
  assert.deepEqual([wrapped["illegal_bytes.nic"], wrapped["tx_size_big.nic"]], [8e9, 2e12]);
  assert.deepEqual(
    [registers["illegal_bytes.nic"], registers["tx_size_big.nic"]],
    [8e9 % 2 ** 32, 2e12 % 2 ** 40],
  );
  assert.equal(power["illegal_bytes.nic"], 0);
  if (!SAMPLES) return;
  const real = countersIn(Deno.readTextFileSync(`${SAMPLES}/real/ethtool-S-e810-dell.txt`));
  assert.deepEqual(Object.keys(registers).filter((name) => !(name in real)), []);
});

kernelTest("the driver notices each kind of trouble, says so, and gets over it", async () => {
  const { hang, mdd, firmware } = await onCabledPorts({
    hang: "dmesg -C; echo tx-hang >$SIM/trouble; reaches 10.0.0.2; cat $SIM/trouble; dmesg -tc",
    mdd: `ethtool -s ens1f0 msglvl tx_err on; echo mdd >$SIM/trouble
      logged 'detected on PF'; reaches 10.0.0.2; cat $SIM/trouble; dmesg -tc`,
    firmware: `echo firmware-hang >$SIM/trouble
      devlink dev info pci/0000:18:00.0 2>&1 || :
      await 'grep none $SIM/trouble'; logged '00.0: VSI rebuilt. VSI index 1'
      await 'devlink dev info pci/0000:18:00.0'; reaches 10.0.0.2`,
  });
  assert.match(hang, /^none\n.*NETDEV WATCHDOG: CPU: 0: transmit queue 0 timed out/s);
  assert.match(hang, /tx_timeout: VSI_num: 6, Q 0, NTC: (\w+), HW_HEAD: \1,.*recovery level 1/s);
  assert.match(mdd, /^none\n.*Malicious Driver Detection event 7 on TX queue 0 PF# 0 VF# 0/s);
  assert.match(mdd, /tx_timeout recovery level.*VSI rebuilt/s);
  assert.match(firmware, /Unable to discover device capabilities/);
});
