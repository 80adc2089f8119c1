/** The rate tree, DCB and the LLDP agent, through Linux's own driver. */

import assert from "node:assert/strict";
import { kernelTest, okInGuest, partsInGuest } from "../support/kernel.ts";
import { lines, tempFolder } from "../support/shell.ts";

const SETUP = `D=pci/0000:18:00.0 C=$ICEFS_CARDS/0000:18:00.0
  rate() { devlink port function rate "$@"; }
  agent() { ethtool --show-priv-flags $1 | awk '/fw-lldp-agent/ { print $NF }'; }`;
const WITH_VFS = `${SETUP}
  devlink dev eswitch set $D mode switchdev
  echo 2 >/sys/class/net/ens1f0/device/sriov_numvfs
  : >$C/adminq/trace; dmesg -C`;
/** How many nodes lie above the first VF. */
const DEPTH = `n=0 node=2
  while node=$(rate show $D/$node | awk '/parent/ { print $NF }'); [ -n "$node" ]; do n=$((n + 1)); done
  echo $n`;

kernelTest(
  "devlink shows, adds, moves, limits and deletes the nodes of a tree of 9 layers",
  async () => {
    const out = await partsInGuest({
      start: WITH_VFS,
      depth: DEPTH,
      changed: `home=$(rate show $D/2 | awk '{ print $NF }')
      rate add $D/a parent node_0; rate add $D/b parent a
      rate set $D/2 parent b
      rate set $D/2 tx_share 500Mbit tx_max 2Gbit; rate set $D/a tx_max 10Gbit
      for node in a b 2; do rate show $D/$node; done`,
      sent:
        `jq -r 'select(.status != "OK" or (.name | test("rl_prof|move|cfg_sched"))) | .name + " " + .status' $C/adminq/trace | sort -u`,
      refused: `echo add_rl_profiles >$C/sim/fail
      rate set $D/2 tx_max 3Gbit 2>&1 || rate show $D/2`,
      deleted: `rate set $D/2 parent $home; rate del $D/b; rate del $D/a
      rate show | grep -c '/[ab]:' || :`,
      afterReset: `echo corer >$C/sim/reset
      until ip link show ens1f0 | grep "vf 1" >/dev/null; do sleep 0.1; done
      ip link set ens1f0 vf 0 max_tx_rate 100
      ip link show ens1f0 | grep -o 'max_tx_rate [0-9]*Mbps'`,
    }, { cards: ["--ports", "1"] });
    assert.equal(out.depth, "3\n");
    assert.deepEqual(lines(out.changed), [
      "pci/0000:18:00.0/a: type node tx_max 10Gbit parent node_0",
      "pci/0000:18:00.0/b: type node parent a",
      "pci/0000:18:00.0/2: type leaf tx_share 500Mbit tx_max 2Gbit parent b",
    ]);
    assert.deepEqual(lines(out.sent), [
      "add_rl_profiles OK",
      "cfg_sched_elems OK",
      "move_sched_elems OK",
    ]);
    assert.match(out.refused, /Can't set scheduling node tx_max.*tx_max 2Gbit/s);
    assert.equal(out.deleted, "0\n");
    assert.equal(out.afterReset, "max_tx_rate 100Mbps\n");
  },
);

kernelTest("a tree of 5 layers has one node above a VF", async () => {
  const cards = ["--ports", "1", "--set", "tx_scheduling_layers=5"];
  assert.equal(await okInGuest(`${WITH_VFS}\n${DEPTH}`, { cards }), "1\n");
});

kernelTest(
  "DCB settings reach the card, and each port's LLDP agent is kept in the flash",
  async () => {
    using folder = tempFolder();
    const cards = ["--state", `${folder.path}/state`];
    const out = await partsInGuest({
      start: `${SETUP}; agent ens1f0; dmesg -C`,
      pfc: `dcb pfc set dev ens1f1 prio-pfc 3:on; echo corer >$C/sim/reset
      dcb pfc show dev ens1f1 prio-pfc`,
      on: `ethtool --set-priv-flags ens1f0 fw-lldp-agent on
      dmesg | grep -o 'FW DCBX agent is .*'; dcb ets show dev ens1f0 tc-bw`,
      kept:
        `for kind in pfr empr power; do echo $kind >$C/sim/reset; echo $(agent ens1f0; agent ens1f1); done`,
      troubles: `dmesg -l err,warn | grep -iE 'dcb|lldp|ets|mib' || :`,
    }, { cards });
    assert.equal(out.start, "off\n");
    assert.match(out.pfc, /2:off 3:on 4:off/);
    assert.match(out.on, /^FW DCBX agent is ACTIVE\ntc-bw 0:100 1:0 /);
    assert.equal(out.kept, "on off\n".repeat(3));
    assert.equal(out.troubles, "");
    const again = `${SETUP}; agent ens1f0; ethtool --set-priv-flags ens1f0 fw-lldp-agent off
    echo power >$C/sim/reset; agent ens1f0`;
    assert.equal(await okInGuest(again, { cards }), "on\noff\n");
  },
);
