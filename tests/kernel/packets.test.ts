/** Frames between Linux's own driver at both ends of a cable. */

import assert from "node:assert/strict";
import { kernelTest, okInGuest, partsInGuest } from "../support/kernel.ts";
import { SAMPLES } from "../support/needs.ts";
import { lines } from "../support/shell.ts";
import { countersIn, onCabledPorts } from "./network.ts";

kernelTest("10,000 pings and 100 MB pass unharmed, and both ports count them alike", async () => {
  const { pings, near, far } = await onCabledPorts({
    pings: "ping -q -f -l 32 -c 10000 10.0.0.2",
    // With these off, it is Linux that checks the card's checksums, frame by frame.
    transfer: `within far ethtool -K ens1f1 rx off gro off
      transfer 100000000 10.0.0.2 far`,
    near: "ethtool -S ens1f0",
    far: "within far ethtool -S ens1f1",
  });
  assert.match(pings, /10000 packets transmitted, 10000 received, 0% packet loss/);
  const [sent, received] = [countersIn(near), countersIn(far)];
  assert(sent["tx_size_1522.nic"] > 100e6 / 1500);
  assert.equal(received["rx_size_1522.nic"], sent["tx_size_1522.nic"]);
  // As on a card, only the port counts the CRC of what it sends.
  const frames = sent.tx_unicast + sent.tx_multicast + sent.tx_broadcast;
  assert(Math.abs(sent["tx_bytes.nic"] - sent.tx_bytes - 4 * frames) < 1000);
  assert.equal(sent["rx_csum_bad.nic"], 0);
});

const VLANS = `
  vlan() { # PARENT NAME PROTOCOL ID NETWORK
    ip link add link ens1f0$1 name ens1f0$2 up type vlan proto $3 id $4
    ip -n far link add link ens1f1$1 name ens1f1$2 up type vlan proto $3 id $4
    ip address add 10.0.$5.1/24 dev ens1f0$2; ip -n far address add 10.0.$5.2/24 dev ens1f1$2
  }
  vlan "" .100 802.1Q 100 1; transfer 300000 10.0.1.2 far
  ethtool -K ens1f0 rxvlan off txvlan off; transfer 300000 10.0.1.2 far
  ethtool -K ens1f0 rxvlan on txvlan on
  vlan .100 .100.7 802.1Q 7 2; transfer 300000 10.0.2.2 far`;

/** Six frames are sent, and the far port's driver gets those that are marked "y". */
const FILTERS = String.raw`
  passing() {
    perl -e 'my ($near, $far) = @ARGV;
      socket OUT, 17, 3, 0; bind OUT, pack "S n i x12", 17, 0, $near;
      open SPACE, "/run/netns/far"; syscall 308, fileno SPACE, 0;
      socket IN, 17, 3, 0; bind IN, pack "S n i x12", 17, 3, $far;
      my @frames = (["021ce0000001"], ["ffffffffffff"], ["020000000099"], ["01005e000099"],
        ["021ce0000001", "81000064"], ["021ce0000001", "81000065"], ["ffffffffffff"]);
      syswrite OUT, pack("H*", "$frames[$_][0]021ce0000000$frames[$_][1]88b5") . "frame $_" for 0..6;
      my $seen = "n" x 6; alarm 10;
      while (sysread IN, $_, 2000) { /frame (\d)/ or next; last if $1 == 6; substr($seen, $1, 1) = "y" }
      print $seen' "$(</sys/class/net/ens1f0/ifindex)" "$(within far cat /sys/class/net/ens1f1/ifindex)"
  }
  # The driver changes its filters a moment after it is asked to.
  expect() { await "[ \$(passing) = $1 ]"; }
  expect yynnyn
  ip -n far maddress add 01:00:5e:00:00:99 dev ens1f1; expect yynyyn
  ip -n far maddress del 01:00:5e:00:00:99 dev ens1f1; expect yynnyn
  ip -n far link set ens1f1 allmulticast on; expect yynyyn
  ip -n far link set ens1f1 allmulticast off promisc on; expect yyyyyy
  ip -n far link set ens1f1 promisc off; expect yynnyn`;

const FLOW_DIRECTOR = `
  udp() { echo hello >"/dev/udp/10.0.0.2/$1"; }
  refused() { within far awk '/^Udp: [0-9]/ { print $3 }' /proc/net/snmp; }
  within far ethtool -U ens1f1 flow-type udp4 src-ip 10.0.0.1 dst-port 7001 action -1 loc 1
  within far ethtool -U ens1f1 flow-type udp4 src-ip 10.0.0.1 dst-port 7002 action 0 loc 2
  try() {
    before=$(refused) matched=$(count ens1f1 fdir_sb_match.nic within far)
    udp 7001; udp 7001; udp 7001; udp 7001; udp 7002; udp 7002; udp 7003; reaches 10.0.0.2
    echo "$(($(refused) - before)) arrived, $(($(count ens1f1 fdir_sb_match.nic within far) - matched)) matched"
  }
  try
  echo pfr >$FAR_SIM/reset; reaches 10.0.0.2; try
  within far ethtool -U ens1f1 delete 1; try`;
const FLOWS = ["3 arrived, 6 matched", "3 arrived, 6 matched", "7 arrived, 2 matched"];

/** The example in Microsoft's description of RSS, and the low bits of its two hashes. */
const RSS_KEY = "6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa";
const [WITH_PORTS, WITHOUT_PORTS] = [0x51ccc178 & 0x3ff, 0x323e8fc2 & 0x3ff];

/** A socket's filter cuts each frame to a length that tells the low bits of the card's hash. */
const HASHES = String.raw`
  hash() { # PROTOCOL ADDRESSES PORTS
    perl -e 'my ($near, $far, @fields) = @ARGV;
      socket OUT, 17, 3, 0; bind OUT, pack "S n i x12", 17, 0, $near;
      open SPACE, "/run/netns/far"; syscall 308, fileno SPACE, 0; socket IN, 17, 3, 0;
      my $filter = pack "(S x2 l)*", 0x20, -0x1000 + 32, 0x54, 0x3ff, 0x04, 100, 0x16, 0;
      setsockopt IN, 1, 26, pack "S x6 P", 4, $filter or die $!; bind IN, pack "S n i x12", 17, 0x800, $far;
      my $headers = sprintf "021ce0000001021ce0000000080045000528%s40%s0000%s%s", "0" x 8, @fields;
      syswrite OUT, pack("H*", $headers) . "P" x 1296;
      alarm 10; do { sysread IN, $_, 2000 } until /PPPP/; print length() - 100, " "' \
      "$(</sys/class/net/ens1f0/ifindex)" "$(within far cat /sys/class/net/ens1f1/ifindex)" "$@"
  }
  hashes() {
    for protocol in 06 11 01; do hash $protocol 420995bba18e6450 0aea06e6; done
    hash 06 a18e6450420995bb 06e60aea; echo
  }
  within far ethtool -X ens1f1 hkey ${RSS_KEY.padEnd(104, "0").match(/../g).join(":")}
  hashes
  within far ethtool -N ens1f1 rx-flow-hash udp4 sd; ethtool -N ens1f0 rx-flow-hash tcp4 s; hashes
  echo pfr >$FAR_SIM/reset; reaches 10.0.0.2; hashes
  # "ethtool -X xfrm symmetric-xor", which older versions lack. Linux refuses it while GTP's flows
  # are hashed by their tunnel ids, so those go first.
  within far perl -e 'socket S, 2, 2, 0;
    sub ask { my $request = shift; ioctl S, 0x8946, pack "Z16 P x16", "ens1f1", $request or die $! }
    ask pack "L2 Q x176", 0x2a, $_, 0x30 for 0x13..0x1e;
    ask pack "L4 C2 x6", 0x47, 0, -1, 0, 0, 1'
  hashes`;

function checkHashes(text) {
  const [usual, chosen, afterReset, symmetric] = lines(text).map((line) =>
    line.trim().split(" ").map(Number)
  );
  assert.deepEqual(usual.slice(0, 3), [WITH_PORTS, WITH_PORTS, WITHOUT_PORTS]);
  assert.notEqual(usual[3], usual[0]);
  assert.deepEqual(chosen, usual.with(1, WITHOUT_PORTS));
  assert.deepEqual(afterReset, chosen);
  assert.equal(symmetric[3], symmetric[0]);
  assert.notEqual(symmetric[0], symmetric[1]);
}

kernelTest("offloads, RSS and the self test work, also after each reset", async () => {
  const key = Array.from({ length: 52 }, (_, i) => (i + 0x10).toString(16)).join(":");
  const out = await onCabledPorts({
    ipv6: `within far ethtool -K ens1f1 rx off
      ip address add fd00::1/64 dev ens1f0 nodad; ip -n far address add fd00::2/64 dev ens1f1 nodad
      transfer 300000 fd00::2 far`,
    udpSegments: `perl -MSocket -e 'socket S, AF_INET, SOCK_DGRAM, 0; setsockopt S, 17, 103, 1001;
        send S, "x" x 9500, 0, sockaddr_in(9, inet_aton "10.0.0.2") or die $!'
      reaches 10.0.0.2; within far awk '/^Udp: [0-9]/ { print $3, $4 }' /proc/net/snmp`,
    badChecksum: `within far ethtool -K ens1f1 rx on
      frame ens1f0 "021ce0000001 021ce0000000 0800 4500001c 00000000 401166cf 0a000001 0a000002 00090009 0008dead"
      reaches 10.0.0.2; count ens1f1 rx_csum_bad.nic within far`,
    jumbo: `ip link set ens1f0 mtu 9000; ip -n far link set ens1f1 mtu 9000
      ping -c 1 -w 60 -M do -s 8972 10.0.0.2 >/dev/null; count ens1f0 rx_size_big.nic
      ip link set ens1f0 mtu 1500; ip -n far link set ens1f1 mtu 1500; reaches 10.0.0.2`,
    rss: `ethtool -X ens1f0 hkey ${key}; ethtool -N ens1f0 rx-flow-hash udp4 sd
      ethtool -x ens1f0 | grep -A 1 'hash key'; ethtool -n ens1f0 rx-flow-hash udp4`,
    selfTest: "ethtool -t ens1f0 offline; reaches 10.0.0.2",
    resets: `for kind in pfr corer globr empr; do
        echo $kind >$SIM/reset; reaches 10.0.0.2
      done
      ethtool -x ens1f0 | grep -A 1 'hash key'; ethtool -S ens1f0`,
    tc: `ethtool -K ens1f0 hw-tc-offload on
      for kind in pfr corer; do
        tc qdisc add dev ens1f0 ingress
        tc filter add dev ens1f0 ingress protocol ip flower skip_sw src_ip 10.0.0.2 action drop
        echo $kind >$SIM/reset; misses 10.0.0.2; tc qdisc delete dev ens1f0 ingress; reaches 10.0.0.2
      done`,
    linkDown: `echo down >$FAR_SIM/link; await 'ip link show ens1f0 | grep NO-CARRIER'
      echo up >$FAR_SIM/link; reaches 10.0.0.2`,
    loopback: `echo loopback >$SIM/cable; cat $SIM/cable $FAR_SIM/cable
      before=$(count ens1f0 rx_broadcast); frame ens1f0 "ffffffffffff 020000000001 88b5 0000000000"
      await '[ $(count ens1f0 rx_broadcast) -gt $before ]'`,
  });
  assert.equal(out.udpSegments, "10 0\n");
  assert.equal(out.badChecksum, "1\n");
  assert(Number(out.jumbo) >= 1);
  assert(out.rss.includes(key) && out.resets.includes(key));
  assert.match(out.rss, /IP SA\nIP DA\n\n/);
  assert.match(out.selfTest, /The test result is PASS/);
  assert(Math.max(...Object.values(countersIn(out.resets))) < 2 ** 24, out.resets);
  assert.equal(out.loopback, "loopback\nquiet\n");
});

// The oldest of Intel's has only single VLAN mode.
for (const ddp of [undefined, ...SAMPLES ? ["1.3.4.0", "1.3.59.0"] : []]) {
  kernelTest(
    `VLANs, filters, flow director and RSS work with package ${ddp ?? "built-in"}`,
    async () => {
      const { flows, hashes } = await onCabledPorts(
        {
          vlans: VLANS,
          filters: FILTERS,
          flows: FLOW_DIRECTOR,
          again: "expect yynnyn",
          hashes: HASHES,
        },
        { ddp },
      );
      assert.deepEqual(lines(flows), FLOWS);
      checkHashes(hashes);
    },
  );
}

kernelTest("all eight ports of a card come back from a reset", async () => {
  const script = `echo corer >$ICEFS_CARDS/0000:18:00.0/sim/reset; dmesg`;
  const messages = await okInGuest(script, { cards: ["--ports", "8"] });
  assert.equal(messages.match(/VSI rebuilt.*ICE_VSI_PF/g).length, 8);
  assert.doesNotMatch(messages, /Rebuild failed|could not initialize/);
});

for (const model of ["e810", "e822", "e825c", "e830"]) {
  kernelTest(`an ${model} probes, reloads and unloads with no error`, async () => {
    const { errors, refused } = await partsInGuest({
      steps: `devlink dev reload pci/0000:18:00.0; rmmod ice`,
      // Linux 6.12 forgets its aggregators at a reload, and logs that without asking the card.
      errors: `dmesg -t -l err,warn | grep '^ice ' |
        grep -v 'firmware: failed to load\\|into aggregator 1 node\\|cached PHC time' || :`,
      refused: `grep -h unknown $ICEFS_CARDS/*/adminq/stats`,
    }, { cards: ["--model", model, "--ports", "1"] });
    assert.deepEqual([errors, refused], ["", "unknown_commands 0\n"]);
  });
}
