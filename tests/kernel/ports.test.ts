/** Linux's own driver and ethtool on a port, its module and its sensors. */

import assert from "node:assert/strict";
import { kernelTest, okInGuest, partsInGuest } from "../support/kernel.ts";
import { PORT_PRELUDE } from "../support/ports.ts";
import { finish, ICEFS, lines, start, tempFolder } from "../support/shell.ts";

const squeezed = (text) => lines(text).map((line) => line.trim().replace(/\s+/g, " "));
const linkUp = (speed, fec, { autoneg = false, pause = "None" } = {}) =>
  `NIC Link is up ${speed} Gbps Full Duplex, Requested FEC: ${fec}, Negotiated FEC: ${fec}, ` +
  `Autoneg Advertised: ${autoneg ? "On" : "Off"}, ` +
  `Autoneg Negotiated: ${autoneg ? "True" : "False"}, Flow Control: ${pause}`;

kernelTest("ethtool sets a port, and reads its module and sensor", async () => {
  const out = await partsInGuest({
    prelude: `${PORT_PRELUDE}; speed 100000; dmesg -C`,
    settings: `ethtool -s ens1f0 advertise 0x200000000; said "Link is up 25"
      ethtool --set-fec ens1f0 encoding baser; said "Negotiated FEC: FC"
      ethtool --set-fec ens1f0 encoding off; said "Negotiated FEC: NONE"
      ethtool -A ens1f0 rx on tx on; ethtool -r ens1f0; said Rx/Tx`,
    resets: `for kind in pfr corer globr empr; do
        echo $kind >$S/reset; speed 25000; await 'ethtool --show-fec ens1f0 | grep -q "Active.*Off"'
      done
      echo power >$S/reset; speed 100000; dmesg -C`,
    closed: `ethtool --set-priv-flags ens1f0 link-down-on-close on; ip link set ens1f0 down
      await 'ethtool ens1f0 | grep "Speed: Unknown" >/dev/null'; ip link set ens1f0 up; speed 100000
      ethtool --set-priv-flags ens1f0 link-down-on-close off; dmesg -C`,
    modules: `echo none >$S/module; said Down; fails ethtool -m ens1f0
      echo copper >$S/module; said "Link is up"; ethtool ens1f0 | grep Port:
      echo unsupported >$S/module; said "unsupported module"
      echo overpowered >$S/module; said "power requirements"
      echo optical 10G >$S/module; said "Link is up"`,
    levels: `for module in "optical 25G" optical; do
        echo "$module, rx-power -20, temperature 71.5" >$S/module; speed -1
        ethtool -m ens1f0 | grep -E 'Identifier|PN|(signal av|temperature  ).*:|: On' | grep -v 'l [234]'
      done
      echo rx-power -12 >$S/module; speed 100000; echo temperature 80 >$S/module; speed -1`,
    copied: `ethtool -m ens1f1 raw on >/run/module; cat /run/module >$S/module; speed 100000
      ethtool -m ens1f0 raw on | cmp - /run/module; wc -c </run/module
      echo none >$S/module; speed -1; ethtool -m ens1f1 hex on >$S/module; speed 100000`,
    led: `ethtool -p ens1f0 & await '[ $(cat $S/led) = blinking ]'; kill $!; wait || :; cat $S/led`,
    heat: `echo -7 >$S/temperature; sensors | grep temp1
      echo 115 >$S/temperature; speed -1 ens1f1; echo 60 >$S/temperature; speed 100000 ens1f1`,
  });
  assert.deepEqual(lines(out.settings), [
    linkUp(25, "RS-FEC"),
    linkUp(25, "FC-FEC/BASE-R"),
    linkUp(25, "NONE"),
    linkUp(25, "NONE", { pause: "Rx/Tx" }),
  ]);
  assert.deepEqual(squeezed(out.modules), [
    "NIC Link is Down",
    "netlink error: Input/output error",
    linkUp(100, "RS-FEC", { autoneg: true }),
    "Port: Direct Attach Copper",
    "An unsupported module type was detected. Refer to the Intel(R) Ethernet Adapters and Devices User Guide for a list of supported modules",
    "The module's power requirements exceed the device's power supply. Cannot start link",
    linkUp(10, "NONE"),
  ]);
  assert.deepEqual(squeezed(out.levels), [
    "Identifier : 0x03 (SFP)",
    "Vendor PN : SFP-25G-SR",
    "Receiver signal average optical power : 0.0100 mW / -20.00 dBm",
    "Module temperature : 71.50 degrees C / 160.70 degrees F",
    "Module temperature high warning : On",
    "Laser rx power low alarm : On",
    "Laser rx power low warning : On",
    "Identifier : 0x11 (QSFP28)",
    "Vendor PN : QSFP-100G-SR4",
    "Module temperature : 71.50 degrees C / 160.70 degrees F",
    "Rcvr signal avg optical power(Channel 1) : 0.0100 mW / -20.00 dBm",
    "Module temperature high warning : On",
    "Laser rx power low alarm (Channel 1) : On",
    "Laser rx power low warning (Channel 1) : On",
  ]);
  assert.equal(out.copied, "640\n");
  assert.equal(out.led, "normal\n");
  assert.match(out.heat, /^temp1: +-7\.0.C +\(high = \+95\.0.C, crit = \+105\.0.C\)/);
});

kernelTest("a split waits for a power cycle, and is kept in the flash", async () => {
  using folder = tempFolder();
  const cards = ["--state", folder.path];
  const out = await partsInGuest({
    prelude: `${PORT_PRELUDE}; count() { devlink port | grep -c physical; }`,
    refused: "fails devlink port split $D/0 count 6",
    pending: "devlink port split $D/0 count 4; echo corer >$S/reset; count",
    split: "echo power >$S/reset; count; speed 25000 ens1f3; ls $ICEFS_CARDS | wc -l",
    unsplit: "devlink port unsplit $D/0",
  }, { cards });
  assert.match(out.refused, /Invalid split count/);
  assert.equal(out.pending, "Warning: ice: Reboot required to finish port split.\n2\n");
  assert.equal(out.split, "4\n4\n");
  const next = `${PORT_PRELUDE}; ls $ICEFS_CARDS; speed 100000`;
  assert.equal(await okInGuest(next, { cards }), "0000:18:00.0\n");
});

kernelTest("cabled ports agree on a speed and FEC, or have no link", async () => {
  await okInGuest(`${PORT_PRELUDE}; echo 0000:18:00.1 >$S/cable
    ethtool -s ens1f1 advertise 0x200000000; speed 25000
    ethtool --set-fec ens1f0 encoding rs; ethtool --set-fec ens1f1 encoding baser; speed -1
    ethtool --set-fec ens1f0 encoding auto; speed 25000
    echo none >$S/module; speed -1 ens1f1; ethtool -m ens1f1 | grep 'rx power low alarm.*: On'`);
});

const SURVEY = `${PORT_PRELUDE}
  show() { for option in "" -a --show-fec -m; do ethtool $option ens1f0 2>/dev/null || :; done; }
  speed $1; show; shift; echo -5 2>/dev/null >$S/temperature || :; sensors 'ice-*' 2>/dev/null || :
  lspci -vv -s 18:00.0 2>/dev/null | sed -n '/Vital/,/End/p'
  for module in "$@"; do echo "\${module%=*}" >$S/module; speed "\${module#*=}"; show; done`;

for (
  const [model, mbps, ...modules] of [
    ["e810", 100_000, "none=-1", "copper=100000", "base-t=10000", "optical 25G=25000"],
    ["E810-XXVDA2", 25_000, "optical 1G=1000", "copper=25000"],
    ["e830", 200_000, "copper 100G=100000"],
    ["0x579c", 100_000],
    ["0x124f", 1000],
  ]
) {
  kernelTest(`on ${model}, ethtool shows the same port under both drivers`, async () => {
    const survey = (...mode) =>
      finish(start([ICEFS, "run", ...mode, "--model", model, "--", "bash", "-ec", SURVEY, "-"]
        .concat(String(mbps), modules)));
    const [own, real] = [await survey(), await survey("--kernel")];
    assert.deepEqual([own.code, real.code], [0, 0], own.out + real.out);
    // ethtool orders and spells what comes by its ioctl a little differently.
    const facts = ({ out }) =>
      squeezed(out.toLowerCase()).map((line) => line.split(" ").sort().join(" ")).sort();
    assert.deepEqual(facts(own), facts(real));
    assert.match(own.out, new RegExp(`Speed: ${mbps}Mb/s`));
  });
}
