/** Debian's own programs, on Linux's own driver. */

import assert from "node:assert/strict";
import { kernelTest, partsInGuest } from "../../support/kernel.ts";
import { ok, PF0, PF1, tempFolder } from "../../support/shell.ts";

const LINKS = "ip -br link | awk '{ print $1, $2 }'";
const ALL_UP = "lo UNKNOWN\nens1f0 UP\nens1f1 UP\n";

kernelTest("iproute2, ethtool, pciutils and kmod", async () => {
  const out = await partsInGuest({
    links: LINKS,
    address: `ip addr add 192.0.2.1/24 dev ens1f0; ip link set ens1f0 mtu 9000
      ip link add link ens1f0 name ens1f0.7 type vlan id 7; ip -d link show ens1f0.7; ip route`,
    devlink: "devlink port show",
    ethtool: "ethtool -i ens1f1; ethtool ens1f1; ethtool -S ens1f1",
    lspci: `lspci -nnks ${PF0}`,
    modinfo: "modinfo -F description ice; lsmod",
    unloaded: `rmmod ice; ${LINKS}`,
    loaded: `modprobe ice; ${LINKS}`,
    reloaded: `devlink dev reload pci/${PF1} >/dev/null; ${LINKS}`,
    rebound: `cd /sys/bus/pci/drivers/ice; echo ${PF1} >unbind; echo ${PF1} >bind; ${LINKS}`,
  });
  assert.equal(out.links, ALL_UP);
  assert.match(
    out.address,
    /mtu 9000[^]*vlan protocol 802.1Q id 7[^]*\n192.0.2.0\/24 dev ens1f0 [^\n]*\n$/,
  );
  assert.match(
    out.devlink,
    /^pci\/0000:18:00.1\/\d: type eth netdev ens1f1 flavour physical port 1/m,
  );
  assert.match(
    out.ethtool,
    /^driver: ice\n[^]*firmware-version: 4.40 [^]*bus-info: 0000:18:00.1\n/,
  );
  assert.match(out.ethtool, /Speed: 100000Mb\/s[^]*Link detected: yes[^]* rx_crc_errors.nic: 0\n/);
  assert.match(out.lspci, /\[8086:1592\][^]*Kernel driver in use: ice\n\tKernel modules: ice\n/);
  assert.match(out.modinfo, /^Intel\(R\) Ethernet Connection E800 [^]*^ice +\d+/m);
  assert.equal(out.unloaded, "lo UNKNOWN\n");
  for (const step of ["loaded", "reloaded", "rebound"]) {
    assert.deepEqual(out[step].split("\n").sort(), ALL_UP.split("\n").sort(), step);
  }
});

kernelTest("udev loads the driver, runs a rule and leaves the names", async () => {
  const out = await partsInGuest({
    loaded: `rmmod ice; mkdir -p /etc/udev/rules.d
      echo 'SUBSYSTEM=="net", DRIVERS=="ice", ENV{SEEN}="%b"' >/etc/udev/rules.d/70-test.rules
      /lib/systemd/systemd-udevd --daemon 2>/dev/null
      udevadm trigger --action add --subsystem-match pci --settle; udevadm settle; ${LINKS}`,
    // The first event may have met the interface in the middle of its renaming.
    info: `udevadm trigger --action add --subsystem-match net --settle
      udevadm info /sys/class/net/ens1f1; udevadm control --exit`,
    other:
      "ip link add name spare type dummy; udevadm test-builtin net_setup_link /sys/class/net/spare 2>&1",
  });
  assert.equal(out.loaded, ALL_UP);
  assert.match(out.other, /^ID_NET_LINK_FILE=.*98-icefs\.link$/m, "the match needs no driver");
  assert.match(out.info, /^E: SEEN=0000:18:00.1$/m);
  assert.match(out.info, /^E: ID_NET_DRIVER=ice$/m);
});

/** The GUID is that of PCI\VEN_8086&DEV_1592&COMPONENT_fw.mgmt. */
const METAINFO = `<?xml version="1.0" encoding="UTF-8"?>
<component type="firmware">
  <id>test.icefs.e810.firmware</id>
  <name>E810</name>
  <summary>A package of icefs</summary>
  <provides><firmware type="flashed">831e0227-8d8c-566f-84a7-bd5a993e5258</firmware></provides>
  <releases>
    <release version="7.5.1"><checksum filename="fw.bin" target="content"/></release>
  </releases>
</component>
`;
/** ice flashes whole packages only, and shows no stored fw.mgmt from which to tell that one waits. */
const QUIRK =
  "[PCI\\VEN_8086&DEV_1592&COMPONENT_fw.mgmt]\nFlags = omit-component-name,needs-reboot\n";

kernelTest("fwupd installs a cab round one of our packages", async () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(`${folder.path}/fw.metainfo.xml`, METAINFO);
  Deno.writeTextFileSync(`${folder.path}/ice.quirk`, QUIRK);
  const here = { cwd: folder.path };
  await ok(
    "icefs firmware build --set fw.mgmt=7.5.1 --set fw.psid.api=5.00 -o fw.bin; gcab -c fw.cab fw.*ml fw.bin; rm fw.bin",
    here,
  );
  const version =
    "fwupdtool --plugins devlink get-devices --json | jq -r '.Devices[] | select(.Guid) | .Version'";
  const out = await partsInGuest({
    before: `install -D -t /var/lib/fwupd/quirks.d ice.quirk; ${version}`,
    installed: `fwupdtool --plugins devlink install fw.cab >&2
      devlink dev info pci/${PF0} | awk '/fw.psid.api/ { print $2 }'`,
    after: `echo power >$ICEFS_CARDS/${PF0}/sim/reset; ${version}`,
  }, here);
  assert.deepEqual(out, { before: "7.4.13\n", installed: "4.40\n5.00\n", after: "7.5.1\n" });
});
