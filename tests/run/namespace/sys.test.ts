/** /sys and /dev/kmsg, under the programs that read them. */

import assert from "node:assert/strict";
import { mountTest } from "../../support/needs.ts";
import { inRun } from "./script.ts";

const PORT = "/devices/pci0000:00/0000:00:01.0";

mountTest("udevadm, pyudev, sensors and lspci take /sys for real", async () => {
  const { out } = await inRun(
    `stat -fc %T /sys /sys/class/net/ens1f0 $P; (cd $B; stat -fc %T devices; stat -fc %T ../../../proc)
    [ $(stat -fc %T /sys/fs/cgroup) = $HOST_CGROUP ]; why stat -f /sys/none
    udevadm info -q path /sys/class/net/ens1f0; udevadm info $B/devices/$A | grep ^E:.DRIVER
    udevadm info -a /sys/class/net/ens1f0 | grep -o 'DRIVERS=.*'
    env -i /usr/bin/python3 -c 'import pyudev
print(*(d.sys_name + "@" + (d.parent.driver if d.parent else "") for d in pyudev.Context().list_devices(subsystem="net") if d.sys_name != "lo"))'
    sensors 2>&1 | grep -c 'Kernel interface error' || :
    lspci -n; lspci -PP -n -s 19:00.1 | cut -d ' ' -f 1; lspci -vv -s 00:01.0 2>/dev/null | grep -E -o 'secondary=..|LnkSta:.*x16'
    cd $B/devices/$A; cmp net/ens1f0/{ifindex,iflink}; grep -qE '^[0-9][-,0-9]*$' local_cpulist
    [ . -ef /sys/devices/pci0000:18/$A ]; echo /sys/devices/pci* /sys/class/pci_bus/*/device/uevent`,
    { options: "--cards 2", before: "export HOST_CGROUP=$(stat -fc %T /sys/fs/cgroup)" },
  );
  assert.deepEqual(out, [
    ...["sysfs", "sysfs", "debugfs", "sysfs", "proc", "No such file or directory"],
    `${PORT}/0000:18:00.0/net/ens1f0`,
    "E: DRIVER=ice",
    ...['DRIVERS=="ice"', 'DRIVERS=="pcieport"', 'DRIVERS==""'],
    "ens1f0@ice ens1f1@ice ens2f0@ice ens2f1@ice",
    "0",
    "00:00.0 0600: 8086:2020 (rev 04)",
    "00:01.0 0604: 8086:347a (rev 04)",
    "00:02.0 0604: 8086:347a (rev 04)",
    ...["18:00.0", "18:00.1", "19:00.0", "19:00.1"].map((at) => `${at} 0200: 8086:1592 (rev 02)`),
    "00:02.0/19:00.1",
    "secondary=18",
    "LnkSta:\tSpeed 16GT/s, Width x16",
    "/sys/devices/pci0000:00 " +
    ["00", "18", "19"].map((bus) => `/sys/class/pci_bus/0000:${bus}/device/uevent`).join(" "),
  ]);
});

mountTest("driver_override, drivers_probe and new_id decide what is bound", async () => {
  const { out } = await inRun(
    `cd $B/drivers/ice; O=$B/devices/$A/driver_override; bound() { echo 0000*; }
    cat $O; echo vfio-pci >$O; cat $O; echo $A >unbind
    why 'echo $A >bind'; echo $A >$B/drivers_probe; bound
    printf '\\0' >$O; cat $O; echo $A >$B/drivers_probe; bound; echo $A >unbind
    why 'echo 8086 1592 >new_id'; why 'echo 8086 >new_id'; bound; echo 8086 abcd >new_id; bound
    echo 8086 abcd >remove_id; why 'echo 8086 abcd >remove_id'
    why 'echo 0000:00:01.0 >bind'; echo add >uevent; why 'echo sing >uevent'`,
  );
  const [one, both] = ["0000:18:00.1", "0000:18:00.0 0000:18:00.1"];
  assert.deepEqual(out, [
    ...["(null)", "vfio-pci", "No such device", one, "(null)", both],
    ...["File exists", "Invalid argument", one, both, "No such device"],
    ...["No such device", "Invalid argument"],
  ]);
});

mountTest("poll on /dev/kmsg says whether a read would wait, after any seek", async () => {
  const { out } = await inRun(`python3 - <<'PY'
import os, select, threading
fd = os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK)
ready = lambda seconds=0: bool(select.select([fd], [], [], seconds)[0])
read = lambda: os.read(fd, 8192).decode().split(";")[1].strip()
def log(text):
    with open("/dev/kmsg", "w") as kmsg: kmsg.write(text)
print(ready())
while ready(): read()
log("skipped"); os.fstat(fd); print(ready())
os.lseek(fd, 0, os.SEEK_END); print(ready())
threading.Timer(0.05, log, ["wakes"]).start()
print(ready(100), read(), ready())
edges = select.epoll(); edges.register(fd, select.EPOLLIN | select.EPOLLET)
for text in "ab": log(text); print(len(edges.poll(100)), read())
os.lseek(fd, 0, os.SEEK_DATA); print(ready(), read()[:10])
read(); os.lseek(fd, 0, os.SEEK_SET); print(read()[:10])
print(len(select.select([open("/sys/class/net/ens1f0/mtu")], [], [], 0)[0]))
PY`);
  assert.deepEqual(out, [
    ...["True", "True", "False", "True wakes False", "1 a", "1 b"],
    ...["True ice: Intel", "ice: Intel", "1"],
  ]);
});
