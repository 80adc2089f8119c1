/** The distribution's own devlink, ethtool, lspci and dmesg, as root and as an ordinary user. */

import assert from "node:assert/strict";
import { mountTest, rootTest, SAMPLES } from "../../support/needs.ts";
import { lines, sh, tempFolder } from "../../support/shell.ts";
import { AS_USER, withUserAccess } from "../../support/user.ts";

const PRELUDE =
  `exec 2>&1; A=0000:18:00.0; D=pci/$A; P=/sys/kernel/debug/ice/$A; N=/sys/class/net/ens1f0
  fails() { if "$@"; then echo "succeeded: $*"; fi; }`;
const BUILD = "icefs firmware build --set fw.psid.api=5.00 -o fw.bin";

function asOnTerminal(line) {
  const cells = [];
  let column = 0;
  for (const character of line) {
    if (character === "\r") column = 0;
    else if (character === "\b") column--;
    else cells[column++] = character;
  }
  return cells.join("").trimEnd();
}

/** Both output streams of `script` are to be `expected`, or to pass it if it is a function. */
function toolTest(name, { options = "", before = ":", script, expected }) {
  const whole =
    `cat >script <<'END'\n${PRELUDE}\n${script}\nEND\n${before}; icefs run ${options} -- bash -e script 2>/dev/null`;
  function check({ code, out, err }) {
    assert.equal(code, 0, out + err);
    if (typeof expected === "function") expected(out);
    else assert.deepEqual(lines(out).map((line) => line.trimEnd()).filter(Boolean), expected);
  }
  mountTest(name, async () => {
    using folder = tempFolder();
    check(await sh(whole, { cwd: folder.path }));
  });
  rootTest(
    `${name}, for an ordinary user`,
    async () => check(await withUserAccess(`${AS_USER} bash <<'ALL'\n${whole}\nALL`)),
  );
}

toolTest("devlink lists the devices and ports, and its info is the info file", {
  script: `devlink dev show; devlink port show; devlink dev info $D | cmp - $P/info
    devlink dev info | cmp - <(cat /sys/kernel/debug/ice/*/info); devlink -j dev info $D | grep -o '"fw.psid.api":"[^"]*"'
    fails devlink dev info pci/0000:99:00.0; devlink dev eswitch show $D; devlink dev eswitch set $D mode legacy
    for list in health trap 'trap group' 'trap policer' sb 'sb pool' 'port function rate'; do devlink $list show; done
    fails devlink health show $D reporter fw; fails devlink sb show $D sb 0; fails devlink trap show $D trap x`,
  expected: [
    "pci/0000:18:00.0",
    "pci/0000:18:00.1",
    "pci/0000:18:00.0/0: type eth netdev ens1f0 flavour physical port 0 splittable true lanes 8",
    "pci/0000:18:00.1/0: type eth netdev ens1f1 flavour physical port 1 splittable false",
    '"fw.psid.api":"4.40"',
    '"fw.psid.api":"4.40"',
    "kernel answers: No such device",
    "pci/0000:18:00.0: mode legacy",
    "kernel answers: Invalid argument",
    "kernel answers: No such device",
    "kernel answers: Operation not supported",
  ],
});

toolTest("a flash and an activation print on a terminal what they print on a card", {
  before: BUILD,
  script:
    `script -qec "devlink dev flash $D file fw.bin && devlink dev reload $D action fw_activate" /dev/null`,
  expected(out) {
    const shown = lines(out).map(asOnTerminal);
    const steps = ["Erasing", "Erasing done", "Flashing 100%", "Flashing done 100%"];
    assert.deepEqual(shown, [
      "Preparing to flash",
      ...["fw.mgmt", "fw.undi", "fw.netlist"].flatMap((component) =>
        steps.map((step) => `[${component}] ${step}`)
      ),
      "Activate new firmware by devlink reload",
      "reload_actions_performed:",
      "    fw_activate",
    ]);
    if (!SAMPLES) return;
    const transcript = lines(
      Deno.readTextFileSync(`${SAMPLES}/reports/transcript-flash-activate.txt`),
    );
    assert.deepEqual(shown, transcript.filter((line) => !line.startsWith("$")));
  },
});

toolTest("a change through devlink shows in the files, and the reverse", {
  options: "--firmware-path lib",
  before:
    `${BUILD}; mkdir lib; icefs firmware build --set fw.psid.api=6.00 --set board.id=NEW -o lib/fw.bin`,
  script:
    `devlink dev flash $D file fw.bin overwrite settings overwrite identifiers | tail -n 1; cat $P/versions/stored/fw.psid.api
    echo 1 >$P/nvm/activate; devlink dev info $D | grep -E -m 2 'board|psid'
    cp fw.bin $P/nvm/update; devlink dev reload $D action fw_activate >/dev/null; cat $P/versions/running/fw.psid.api
    devlink -js dev show $D | grep -o '"fw_activate":{[^}]*}'; fails devlink dev param show $D name tx_scheduling_layers`,
  // Without a DDP package under the firmware path the driver is in safe mode.
  expected: [
    "Activate new firmware by power cycling the system",
    "6.00",
    "        board.id NEW",
    "        fw.psid.api 6.00",
    "5.00",
    '"fw_activate":{"unspecified":2}',
    '"fw_activate":{"unspecified":0,"no_reset":0}',
    "kernel answers: Invalid argument",
  ],
});

toolTest("flash and reload fail with the kernel's words", {
  before: `${BUILD}; icefs firmware build --model e830 -o other.bin`,
  script: `flash() { ! devlink dev flash $D "$@" >/dev/null; }
    flash file nothing; flash file other.bin; flash file fw.bin overwrite identifiers; flash file fw.bin component fw.mgmt
    echo nvm_erase >$P/sim/fail; flash file fw.bin; dmesg -t | tail -n 2
    fails devlink dev reload $D action fw_activate; fails devlink dev reload $D action fw_activate limit no_reset`,
  expected: [
    "Error: failed to locate the requested firmware file.",
    "Error: ice: Firmware image has no record matching this device.",
    "Error: ice: Requested overwrite mask is not supported.",
    "Error: selected component is not supported by this device.",
    "Error: ice: Failed to erase flash module.",
    "ice 0000:18:00.0: Failed to erase fw.mgmt (module 0x42), err -5 aq_err ICE_AQ_RC_UNKNOWN",
    "ice 0000:18:00.0: Failed to flash PLDM image, err -5",
    "Error: ice: No pending firmware update.",
    "kernel answers: Operation canceled",
    "Error: Attribute failed policy validation.",
    "kernel answers: Invalid argument",
  ],
});

toolTest("driver_reinit makes the log's files anew", {
  script:
    "echo 1 >$P/fwlog/enable; devlink dev reload $D action driver_reinit; cat $P/fwlog/enable; echo down >$P/sim/link; cat $N/operstate",
  expected: ["reload_actions_performed:", "    driver_reinit", "0", "down"],
});

toolTest("parameters live in the flash", {
  script: `set() { devlink dev param set $D name $1 value $2 cmode permanent; }
    set tx_scheduling_layers 5; fails set tx_scheduling_layers 6; cat $P/ddp/tx_layers; echo power >$P/sim/reset; cat $P/ddp/tx_layers
    set fw.mgmt.minsrev 3; fails set fw.mgmt.minsrev 2; cat $P/nvm/security/fw.mgmt.minsrev
    echo 4 >$P/nvm/security/fw.undi.minsrev; devlink dev param show $D name fw.undi.minsrev; devlink dev param show | grep -c ' name '`,
  expected: [
    "Warning: ice: Tx scheduling layers have been changed on this device. You must do the PCI slot powercycle for the change to take effect.",
    "Error: ice: Wrong number of tx scheduler layers provided.",
    "kernel answers: Invalid argument",
    "9",
    "5",
    "Error: ice: Cannot lower the minimum security revision for fw.mgmt flash section.",
    "kernel answers: Operation not permitted",
    "3",
    "pci/0000:18:00.0:",
    "  name fw.undi.minsrev type driver-specific",
    "    values:",
    "      cmode permanent value 4",
    "12",
  ],
});

toolTest("regions have snapshots up to the driver's limits", {
  options: "--ports 1",
  script:
    `devlink region new $D/nvm-flash; fails devlink region new $D/nvm-flash; devlink region new $D/shadow-ram snapshot 7
    for _ in $(seq 10); do devlink region new $D/device-caps >/dev/null; done; fails devlink region new $D/device-caps 2>/dev/null
    devlink region dump $D/shadow-ram snapshot 7 | cut -c 17- | tr -d ' \\n' | cmp - <(od -An -v -tx1 $P/nvm/shadow_ram | tr -d ' \\n')
    devlink region dump $D/nvm-flash snapshot 0 | wc -l; devlink region read $D/nvm-flash snapshot 0 address 10485756 length 4
    devlink region del $D/nvm-flash snapshot 0; fails devlink region del $D/nvm-flash snapshot 0; devlink region show`,
  expected: [
    "pci/0000:18:00.0/nvm-flash: snapshot 0",
    "Error: The region has reached the maximum number of stored snapshots.",
    "kernel answers: No space left on device",
    "655360",
    "00000000009ffffc ff ff ff ff",
    "kernel answers: Invalid argument",
    "pci/0000:18:00.0/nvm-flash: size 10485760 snapshot [] max 1",
    "pci/0000:18:00.0/shadow-ram: size 65536 snapshot [7] max 1",
    "pci/0000:18:00.0/device-caps: size 4096 snapshot [1 2 3 4 5 6 8 9 10 11] max 10",
  ],
});

toolTest("ethtool shows versions, flash, address and link, and no interface of the host", {
  script:
    `ethtool -i ens1f1 | head -n 5; ethtool -P ens1f1; ethtool -e ens1f0 raw on | cmp - $P/nvm/flash
    ethtool ens1f0 | grep -E 'Speed|Link'; echo down >$P/sim/link; ethtool ens1f0 | grep -E 'Speed|Link'; fails ethtool -i lo`,
  expected: [
    "driver: ice",
    "version: 6.12.0",
    "firmware-version: 4.40 0x8001c967 1.3534.0",
    "expansion-rom-version:",
    "bus-info: 0000:18:00.1",
    "Permanent address: 02:1c:e0:00:00:01",
    "\tSpeed: 100000Mb/s",
    "\tLink detected: yes",
    "\tSpeed: Unknown!",
    "\tLink detected: no",
    "Cannot get driver information: No such device",
  ],
});

toolTest("ethtool -f flashes as devlink does, and fails with the errno alone", {
  before: BUILD,
  script:
    `fails ethtool -f ens1f1 nothing; echo nvm_erase >$P/sim/fail; fails ethtool -f ens1f0 fw.bin
    ethtool -f ens1f1 fw.bin; cat $P/versions/{running,stored}/fw.psid.api`,
  expected: [
    "Flashing failed: No such file or directory",
    "Flashing failed: Input/output error",
    "4.40",
    "5.00",
  ],
});

toolTest("lspci and sysfs show the card, and unbind and bind work", {
  script:
    `lspci -d ::0200 -nn | grep -o '^[^ ]*\\|\\[8086.*'; lspci -vvs $A 2>/dev/null | grep -o 'Device Serial.*\\|Kernel driver.*'
    cd /sys/bus/pci; cat devices/$A/{vendor,device,subsystem_device,revision,class}; head -n 3 devices/$A/uevent; ls devices/$A/net
    basename $(realpath $N/device); basename $(realpath $N/device/driver/module); cat $N/{address,operstate,carrier}
    ls -d /sys/class/devlink; grep -c ' /sys/kernel/debug ' /proc/mounts >/dev/null; cat /sys/devices/system/cpu/online >/dev/null
    echo $A >drivers/ice/unbind; devlink dev show; ls -d $N devices/$A/driver 2>/dev/null || ls $P
    echo $A 2>/dev/null >drivers/ice/unbind || echo $A >drivers/ice/bind; cat $N/carrier $P/sim/driver`,
  expected: [
    "18:00.0",
    "[8086:1592] (rev 02)",
    "18:00.1",
    "[8086:1592] (rev 02)",
    "Device Serial Number 02-1c-e0-ff-ff-00-00-00",
    "Kernel driver in use: ice",
    "0x8086",
    "0x1592",
    "0x0002",
    "0x02",
    "0x020000",
    "DRIVER=ice",
    "PCI_CLASS=20000",
    "PCI_ID=8086:1592",
    "ens1f0",
    "0000:18:00.0",
    "ice",
    "02:1c:e0:00:00:00",
    "up",
    "1",
    "/sys/class/devlink",
    "pci/0000:18:00.1",
    "kmsg",
    "sim",
    "1",
    "bound",
  ],
});

toolTest("a card that did not come back from a reset has no carrier", {
  script:
    "echo clear_pf_cfg >$P/sim/fail; echo pfr >$P/sim/reset; cat $N/carrier $N/operstate; fails ethtool -i ens1f0",
  expected: ["0", "down", "Cannot get driver information: No such device"],
});

toolTest("dmesg shows, follows and clears the driver's messages", {
  script: `dmesg -t | sed -n 3p; dmesg -C; dmesg | wc -l
    dmesg -tw >followed & echo down >$P/sim/link; until [ -s followed ]; do sleep 0.02; done; kill $!; cat followed; dmesg -tS`,
  expected: [
    "ice 0000:18:00.0: The DDP package was successfully loaded: ICE OS Default Package version 1.3.36.0",
    "0",
    "ice 0000:18:00.0 ens1f0: NIC Link is Down",
    "ice 0000:18:00.0 ens1f0: NIC Link is Down",
  ],
});

toolTest("devlink monitor shows parameters, snapshots, reloads and binds", {
  options: "--ports 1",
  script: `devlink monitor >seen & monitor=$!
    until [ -s seen ]; do devlink region new $D/shadow-ram snapshot 1; devlink region del $D/shadow-ram snapshot 1; done
    devlink dev param set $D name fw.undi.minsrev value 1 cmode permanent; devlink dev reload $D
    echo $A >/sys/bus/pci/drivers/ice/unbind; echo $A >/sys/bus/pci/drivers/ice/bind
    devlink region new $D/device-caps snapshot 9; devlink region del $D/device-caps snapshot 9
    until grep -q 'del.*snapshot 9' seen; do sleep 0.02; done; kill $monitor
    grep -v 'snapshot 1' seen | tr -d '\\n' | sed "s/\\[[a-z]*,/\\n&/g; s|$D||g; s/ flavour[a-z0-9 ]*//g; s/type driver-specific//g; s/type generic//g" |
      sed -E 's/: *stats: *reload: *(driver_reinit): *unspecified (.).*/\\1 \\2/' | tr -s ' '; echo`,
  expected(out) {
    const parameters = (verb) =>
      [
        "enable_roce runtime true",
        "enable_iwarp runtime false",
        "tx_scheduling_layers permanent 9",
        "local_forwarding runtime enabled",
        "fw.mgmt.minsrev permanent 0",
        "fw.undi.minsrev permanent 1",
      ].map((words) =>
        `[param,${verb}] : name ${words.replace(/ (\w+) /, " values: cmode $1 value ")}`
      );
    const regions = (verb) =>
      ["nvm-flash: size 10485760", "shadow-ram: size 65536", "device-caps: size 4096"].map((text) =>
        `[region,${verb}] /${text}`
      );
    assert.deepEqual(lines(out).map((line) => line.trim()).filter(Boolean), [
      parameters("new").at(-1),
      "[port,new] /0: type eth",
      "[port,new] /0: type notset",
      "[port,del] /0: type notset",
      "[port,new] /0: type notset",
      "[port,new] /0: type eth",
      "[port,new] /0: type eth netdev ens1f0",
      "[dev,new] driver_reinit 1",
      ...parameters("del"),
      ...regions("del").reverse(),
      "[port,del] /0: type eth netdev ens1f0",
      "[dev,del] driver_reinit 1",
      "[dev,new] driver_reinit 0",
      "[port,new] /0: type eth netdev ens1f0",
      ...regions("new"),
      ...parameters("new"),
      "[region,new] /device-caps: snapshot 9",
      "[region,del] /device-caps: snapshot 9",
    ]);
  },
});

toolTest("a function that is bound again is listed last, and its interface has a new index", {
  script: `index() { cat $N/ifindex; }; { index; devlink dev reload $D; index
    echo $A >/sys/bus/pci/drivers/ice/unbind; echo $A >/sys/bus/pci/drivers/ice/bind; index; } | sort -u | wc -l; devlink dev`,
  expected: ["3", "pci/0000:18:00.1", "pci/0000:18:00.0"],
});

toolTest("a devlink that gets the processor late still prints all the progress", {
  before: BUILD,
  script:
    "for _ in $(seq 20); do taskset -c 0 devlink dev flash $D file fw.bin | tail -n 1; done | uniq -c",
  expected: ["     20 Activate new firmware by devlink reload"],
});

toolTest("progress is live, and killing devlink ends its update", {
  options: "--timing real",
  before: BUILD,
  script:
    `setsid devlink dev flash $D file fw.bin >progress & until grep -qs Erasing progress; do sleep 0.02; done
    tail -n 1 $P/nvm/status; disown; kill -9 -$!; devlink dev info $D | grep psid; tail -n 1 $P/nvm/status | cut -c -7`,
  expected: [
    "[fw.mgmt] Erasing",
    "        fw.psid.api 4.40",
    "        fw.psid.api 4.40",
    "failed:",
  ],
});
