/** The host stays as it is. Nothing here tries a write that would reach it if that were not so. */

import assert from "node:assert/strict";
import { mountTest, rootTest } from "../../support/needs.ts";
import { AS_USER, withUserAccess } from "../../support/user.ts";
import { inRun, linesOf, runCommands } from "./script.ts";

const BUILD = "icefs firmware build --set fw.psid.api=5.00 -o fw.bin";
const FLASH = "devlink dev flash $D file new.bin >/dev/null; cat $P/versions/stored/fw.psid.api";

mountTest("no file of the host's /sys, and no control in /proc, can be written", async () => {
  const { out } = await inRun(
    `find /sys/.host /proc/{sys,sysrq-trigger,irq,bus,fs} ! -type l -writable 2>/dev/null | head -n 3
    for path in /sys/class/net/lo/mtu /sys/fs/. /proc/sys/kernel/panic; do stat -L $path >/dev/null; test ! -w $path; done
    ls -A /sys/.host/kernel/debug 2>/dev/null || :
    cut -f 1,2,18 /proc/bus/pci/devices; cd /proc/bus/pci; echo */*; cmp 18/00.1 $B/devices/0000:18:00.1/config`,
  );
  assert.deepEqual(out, [
    "0000\t80862020\t",
    "0008\t8086347a\tpcieport",
    "1800\t80861592\tice",
    "1801\t80861592\tice",
    "00/00.0 00/01.0 18/00.0 18/00.1",
  ]);
});

mountTest("a working folder that the run covers is entered anew", async () => {
  const { out } = await inRun("", {
    after:
      "cd /proc/sys/kernel; icefs run -- sh -c 'test -e panic && ! test -w panic && echo read-only'",
  });
  assert.deepEqual(out, ["read-only"]);
});

/** The outer namespace's /lib and /dev are throw-away, and have no firmware and no kmsg. */
const BARE_HOST =
  `mkdir up work; lib=$(realpath /lib); [ ! -e /lib/firmware ] || mknod up/firmware c 0 0
  mount -t overlay -o lowerdir=$lib,upperdir=up,workdir=work none $lib
  mkdir dev; mount -t tmpfs -o mode=755 none dev; cp -a /dev/{null,urandom,fuse,tty,ptmx,fd} dev; mkdir dev/pts
  mount --bind /dev/pts dev/pts; mount --move dev /dev; test ! -e /lib/firmware`;

for (const [who, as] of [["root", ""], ["an ordinary user", AS_USER]]) {
  rootTest(`${who} has /lib/firmware and /dev/kmsg on a host that has neither`, async () => {
    const result = await withUserAccess(runCommands(
      `cp fw.bin /lib/firmware/new.bin; ${FLASH}
      exec 3< <(timeout 100 dmesg -wt); follower=$!; read -r -u 3; echo down >$P/sim/link
      grep -m 1 -o 'NIC Link is Down' <&3; kill $follower; script -qec 'test -t 0 && echo pty' /dev/null`,
      {
        as,
        before: `${BARE_HOST}\n${as} ${BUILD}`,
        after: "test ! -e /lib/firmware -a ! -e /dev/kmsg",
      },
    ));
    assert.deepEqual(linesOf(result), { out: ["5.00", "NIC Link is Down", "pty\r"], said: [] });
  });
}

rootTest(
  "the host's firmware folder is hidden, and is kept even as the firmware path",
  async () => {
    const before = `${BARE_HOST}\n${BUILD}; mkdir /lib/firmware; touch /lib/firmware/theirs
    icefs firmware ddp --set fw.app=1.3.99.0 -o /lib/firmware/intel/ice/ddp/ice.pkg
    (cd /lib/firmware; icefs run -- sh -c 'touch ours; echo *')`;
    const result = await withUserAccess(runCommands(
      `cp fw.bin /lib/firmware/new.bin; ${FLASH}; cat $P/versions/running/fw.app; why 'touch $K/ice.pkg'`,
      { before, options: "--firmware-path /lib/firmware", after: "cd /lib/firmware; echo *" },
    ));
    assert.deepEqual(linesOf(result).out, [
      "intel ours",
      "5.00",
      "1.3.99.0",
      "Read-only file system",
      "intel theirs",
    ]);
  },
);

rootTest(
  "an interface of the host with a card's name is pointed out, and out of reach",
  async () => {
    const host = "ip link add ens1f1 type veth; mount -t sysfs none /sys";
    const commands = runCommands("why 'ip link set ens1f1 up'", { before: host });
    const { out, said } = linesOf(
      await withUserAccess(`unshare -n bash <<'ALL'\n${commands}\nALL`),
    );
    assert.deepEqual(out, ["Operation not permitted"]);
    assert.match(said[0], /^this host has an interface "ens1f1" too/);
  },
);
