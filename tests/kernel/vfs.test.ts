/** VFs under Linux's own ice and iavf. */

import assert from "node:assert/strict";
import { kernelTest } from "../support/kernel.ts";
import { SAMPLES } from "../support/needs.ts";
import { onCabledPorts } from "./network.ts";

/** VF 0 is 10.0.0.10 in the namespace `a`, and VF 1 is 10.0.0.11 in `b`. */
const TWO_VFS = `
  echo 2 >$DEVICE/sriov_numvfs
  for n in 0 1; do await 'ip link set ens1f0v$n name vf$n'; done
  join a vf0 10; join b vf1 11`;

kernelTest(
  "iavf binds, reaches its PF, its sibling and the cable, and obeys ip link set vf",
  async () => {
    const out = await onCabledPorts({
      start2: TWO_VFS,
      lspci:
        "cat $DEVICE/sriov_totalvfs; lspci -nk -s 18:01; lspci -vv -s 18:00.1 | grep 'VF offset'",
      paths: `for host in 1 11 2; do reaches 10.0.0.$host within a; done
      transfer 3000000 10.0.0.10 a; within a ethtool -K vf0 rx off; transfer 300000 10.0.0.10 a`,
      ownVlan:
        `ip -n b link add link vf1 name own up type vlan id 20; ip -n b address add 10.0.20.11/24 dev own
      ip -n far link add link ens1f1 name own up type vlan id 20; ip -n far address add 10.0.20.2/24 dev own
      reaches 10.0.20.2 within b; ip -n b link delete own`,
      address: `ip link set ens1f0 vf 1 mac 02:00:00:00:00:0b max_tx_rate 100
      await "ip -n b link show vf1 | grep 02:00:00:00:00:0b"; reaches 10.0.0.1 within b`,
      spoofing: `ip -n b link add link vf1 name other address 02:00:00:00:00:99 up type macvlan
      ip -n b address add 10.0.9.11/24 dev other; ip -n far address add 10.0.9.2/24 dev ens1f1
      misses 10.0.9.2 within b; ip -n far neighbour show 10.0.9.11
      ip link set ens1f0 vf 1 spoofchk off; misses 10.0.9.2 within b; ip -n far neighbour show 10.0.9.11`,
      portVlan: `ip link set ens1f0 vf 0 vlan 10
      ip -n far link add link ens1f1 name ten up type vlan id 10; ip -n far address add 10.0.10.2/24 dev ten
      ip -n a address add 10.0.10.10/24 dev vf0
      reaches 10.0.10.2 within a; misses 10.0.0.1 within a`,
      linkState:
        `ip link set ens1f0 vf 1 state disable; await "ip -n b link show vf1 | grep NO-CARRIER"
      ip link set ens1f0 vf 1 state auto; reaches 10.0.0.1 within b`,
      resets: `for kind in pfr corer; do echo $kind >$SIM/reset; reaches 10.0.0.1 within b; done
      echo 1 >$DEVICE/virtfn1/reset; reaches 10.0.0.1 within b`,
      malice: `ethtool --set-priv-flags ens1f0 mdd-auto-reset-vf on; echo mdd vf 1 >$SIM/trouble
      logged 'due to MDD event'; reaches 10.0.0.1 within b; cat $SIM/trouble; dmesg -t | grep Malicious`,
      // After the resets: Linux uses freed memory when it resets a PF whose VF has such a filter.
      filter:
        `within b ethtool -K vf1 ntuple on; within b ethtool -U vf1 flow-type udp4 dst-port 9 action -1 >/dev/null
      logged 'Flow Director filter with location 127 is added'
      echo >/dev/udp/10.0.0.11/9; echo >/dev/udp/10.0.0.11/10; reaches 10.0.0.11
      within b awk '/^Udp: [0-9]/ { print $3 }' /proc/net/snmp`,
      show: "ip link show ens1f0",
      removal: "echo 0 >$DEVICE/sriov_numvfs; lspci -s 18:01; reaches 10.0.0.2",
    });
    assert.match(
      out.lspci,
      /^128\n18:01.0 0200: 8086:1889.*driver in use: iavf.*18:01.1.*offset: 135,/s,
    );
    // The far end learns the address only from the frames that were sent unchecked.
    assert.match(out.spoofing, /^10.0.9.11 dev ens1f1 lladdr 02:00:00:00:00:99 [^\n]*\n$/);
    assert.equal(out.filter, "1\n");
    assert.match(
      out.malice,
      /^none\n.*1 Tx Malicious Driver Detection events detected on PF 0 VF 1/s,
    );
    assert.match(out.show, /vf 0 .*vlan 10, spoof checking on/);
    assert.match(out.show, /vf 1 .*02:00:00:00:00:0b.*max_tx_rate 100Mbps, spoof checking off/);
    assert.equal(out.removal, "");
  },
);

for (const ddp of [undefined, ...SAMPLES ? ["1.3.59.0"] : []]) {
  const which = ddp ? "Intel's" : "the built-in";
  kernelTest(
    `switchdev has representors, and offloads tc and bridges, with ${which} package`,
    async () => {
      const out = await onCabledPorts({
        start2: `devlink dev eswitch set pci/0000:18:00.0 mode switchdev ${TWO_VFS}
        representor() { devlink port show | awk -v vf="vfnum $1 " '$0 ~ vf { print $5 }'; }
        RA=$(representor 0) RB=$(representor 1); ip link set $RA up; ip link set $RB up`,
        ports: "devlink port show",
        slowPath: `ip address add 10.0.0.20/32 dev $RA; ip route add 10.0.0.10 dev $RA
        reaches 10.0.0.20 within a; misses 10.0.0.11 within a; misses 10.0.0.2 within a
        ip address flush dev $RA`,
        tc: `for device in $RA $RB ens1f0; do
          ethtool -K $device hw-tc-offload on; tc qdisc add dev $device ingress
        done
        rule() { tc filter add dev $1 ingress protocol $2 flower skip_sw "\${@:3}"; }
        for protocol in arp ip; do
          rule $RA $protocol action mirred egress redirect dev ens1f0
          rule ens1f0 $protocol action mirred egress redirect dev $RA
        done
        reaches 10.0.0.2 within a; misses 10.0.0.2 within b
        rule $RA ip dst_ip 10.0.0.3 ip_proto icmp action drop
        ip -n far address add 10.0.0.3/24 dev ens1f1; ip -n far address add 10.0.0.4/24 dev ens1f1
        reaches 10.0.0.4 within a; misses 10.0.0.3 within a
        rule $RA ip dst_ip 10.0.0.4 action mirred egress mirror dev $RB
        before=$(within b cat /sys/class/net/vf1/statistics/rx_packets); reaches 10.0.0.4 within a
        await '[ $(within b cat /sys/class/net/vf1/statistics/rx_packets) -gt $before ]'
        for device in $RA $RB ens1f0; do tc qdisc delete dev $device ingress; done
        misses 10.0.0.2 within a`,
        bridge: `ip link add br0 up type bridge
        for device in ens1f0 $RA $RB; do ip link set $device master br0; done
        reaches 10.0.0.2 within a; reaches 10.0.0.11 within a
        await '[ $(bridge fdb show | grep -c offload) -ge 3 ]'
        before=$(count ens1f0 rx_queue_0_packets); within a ping -q -f -c 200 10.0.0.2 >/dev/null
        echo $(($(count ens1f0 rx_queue_0_packets) - before))`,
        legacy: `ip link delete br0; echo 0 >$DEVICE/sriov_numvfs
        devlink dev eswitch set pci/0000:18:00.0 mode legacy; reaches 10.0.0.2`,
      }, { ddp });
      assert.match(out.ports, /flavour pcivf controller 0 pfnum 0 vfnum 1/);
      assert(Number(out.bridge) < 100, `${out.bridge} frames went through the host`);
    },
  );
}
