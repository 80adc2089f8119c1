/** What the tests of packets and VFs share: a cable between the two ports, and some shell functions. */

import assert from "node:assert/strict";
import { partsInGuest } from "../support/kernel.ts";
import { SAMPLES } from "../support/needs.ts";
import { AWAIT, tempFolder } from "../support/shell.ts";

const FUNCTIONS = String.raw`
SIM=$ICEFS_CARDS/0000:18:00.0/sim FAR_SIM=$ICEFS_CARDS/0000:18:00.1/sim
DEVICE=/sys/bus/pci/devices/0000:18:00.0
# A command that fails inside a function must not go unseen.
set -E; trap 'echo "failed: $BASH_COMMAND" >&2; dmesg | tail -n 20 >&2' ERR
${AWAIT}
logged() { await "dmesg | grep '$1'"; }
within() { ip netns exec "$@"; }
join() { # NAMESPACE INTERFACE HOST
  ip netns add "$1"; ip link set "$2" netns "$1"
  ip -n "$1" address add "10.0.0.$3/24" dev "$2"; ip -n "$1" link set "$2" up
}
# The next three take a command prefix after their arguments, such as "within far".
reaches() { local to=$1; shift; "$@" ping -c 1 -w 60 -i 0.1 "$to" >/dev/null; }
misses() {
  local to=$1; shift
  if "$@" ping -c 1 -w 1 -i 0.1 "$to" >/dev/null; then echo "reached $to" >&2; false; fi
}
count() { # INTERFACE COUNTER
  local port=$1 name=$2:; shift 2
  "$@" ethtool -S "$port" | awk -v name="$name" '$1 == name { print $2 }'
}
transfer() { # BYTES ADDRESS NAMESPACE: to a listener there
  head -c "$1" /dev/urandom >/run/sent
  within "$3" perl -MIO::Socket::IP -e '
    $peer = IO::Socket::IP->new(Listen => 1, LocalHost => "::", LocalPort => 5000, ReuseAddr => 1)->accept;
    print $data while sysread $peer, $data, 1 << 20' | cmp - /run/sent &
  await "within $3 ss -ltn | grep :5000"
  cat /run/sent >"/dev/tcp/$2/5000"; wait $!; rm /run/sent
}
frame() { # INTERFACE HEX: sends it as it is
  perl -e 'socket RAW, 17, 3, 0; send RAW, pack("H*", $ARGV[1] =~ s/ //gr), 0,
    pack "S n i x12", 17, 0, $ARGV[0] or die $!' "$(cat "/sys/class/net/$1/ifindex")" "$2"
}
`;

/** ens1f0 is 10.0.0.1, and at the other end of its cable ens1f1 is 10.0.0.2 in the namespace `far`. */
const CABLED = `
join far ens1f1 2
ip address add 10.0.0.1/24 dev ens1f0
reaches 10.0.0.2`;

/**
 * Gives each part's output, after making sure that the kernel has warned of nothing. `ddp` is the
 * version of one of Intel's packages among the samples.
 */
export async function onCabledPorts(parts, { cards = [], ddp } = {}) {
  using firmware = tempFolder();
  if (ddp) {
    Deno.mkdirSync(`${firmware.path}/intel/ice/ddp`, { recursive: true });
    Deno.copyFileSync(`${SAMPLES}/ddp/ice-${ddp}.pkg`, `${firmware.path}/intel/ice/ddp/ice.pkg`);
    cards = [...cards, "--firmware-path", firmware.path];
  }
  const { start: _, end, ...outputs } = await partsInGuest(
    { start: FUNCTIONS + CABLED, ...parts, end: "dmesg" },
    { cards: ["--sim", "18:00.0/cable=18:00.1", ...cards] },
  );
  assert.doesNotMatch(end, /WARNING:|BUG:/);
  return outputs;
}

/** The lines of `ethtool -S` or of `sim/counters`. */
export function countersIn(text) {
  return Object.fromEntries(
    [...text.matchAll(/([\w.]+):? (\d+)$/gm)].map(([, name, count]) => [name, Number(count)]),
  );
}
