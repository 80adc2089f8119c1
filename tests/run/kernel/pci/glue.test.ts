/** The glue in a real guest. */

import assert from "node:assert/strict";
import { kernelTest, okInGuest, partsInGuest } from "../../../support/kernel.ts";
import { lines, PF0, tempFolder } from "../../../support/shell.ts";

const PLACES = "readlink -f /sys/bus/pci/drivers/ice/*:* | cut -d/ -f4-";

kernelTest("cards work at any address, and again after they were removed and found", async () => {
  using folder = tempFolder();
  const addresses = ["0000:00:05.0", "0000:ff:1f.0", "10000:01:00.0"];
  Deno.writeTextFileSync(
    `${folder.path}/report`,
    addresses.map((address) => `pci/${address}:\n  driver ice\n  fw.psid.api 4.20\n`).join(""),
  );
  const { first, again, log } = await partsInGuest({
    first: PLACES,
    again:
      `echo 1 >/sys/bus/pci/devices/10000:00:01.0/remove; test ! -e /sys/bus/pci/devices/10000:01:00.0
      echo 1 >/sys/bus/pci/rescan; ${PLACES}`,
    log: "dmesg | grep -iE 'pci.*(fail|no space|conflict|invalid)|WARNING' || true",
  }, { cards: ["--like", `${folder.path}/report`, "--ports", "1"] });
  assert.deepEqual(lines(first), [
    "pci0000:00/0000:00:05.0",
    "pci0000:00/0000:00:01.0/0000:ff:1f.0",
    "pci10000:00/10000:00:01.0/10000:01:00.0",
  ]);
  assert.deepEqual({ again, log }, { again: first, log: "" });
});

kernelTest("sixteen ports have their BARs, and more vectors than UML itself has", async () => {
  const output = await okInGuest(
    "ls -d /sys/class/net/ens* | wc -l; ls /sys/bus/pci/drivers/ice/*:*/msi_irqs | grep -c '^[0-9]'; " +
      "dmesg --level warn | grep -c 'pci 0000' || true",
    { cards: ["--cards", "2", "--ports", "8"] },
  );
  const [ports, vectors, warnings] = lines(output).map(Number);
  assert.deepEqual({ ports, warnings }, { ports: 16, warnings: 0 });
  assert(vectors > 64, output);
});

kernelTest("interrupts spoil no read, and only the driver's sleeps are skipped", async () => {
  const { reads, busy, sleep } = await partsInGuest({
    reads: `cd /sys/kernel/debug/ice/${PF0}/fwlog
      dump() { ethtool -e ens1f1 raw on length 1048576 | md5sum; }
      taken() { awk '/00.0:misc/ { print $2 }' /proc/interrupts; }
      dump; echo verbose >modules/all; echo 1 >nr_messages; echo 1 >enable
      before=$(taken); until (($(taken) > before + 200)); do dump; done; echo 0 >enable`,
    // On a card the driver tries for three minutes, which is longer than a test may take.
    busy: `echo req_res EBUSY always >$ICEFS_CARDS/${PF0}/sim/fail
      ethtool -e ens1f0 length 16 2>&1 || true`,
    sleep: "timeout 0.2 sleep 100 || echo $?; timeout 100 sleep 0.2; echo $?",
  }, { cards: ["--log-rate", "5000"] });
  assert.equal(new Set(lines(reads)).size, 1, reads);
  assert.equal(busy, "Cannot get EEPROM data: Input/output error\n");
  assert.equal(sleep, "124\n0\n");
});

kernelTest(
  "no program starts in the clocks' first second, and the date is the host's",
  async () => {
    const beforeMs = Date.now();
    const { start, pings, date } = await partsInGuest({
      start: "cut -d' ' -f22 /proc/$$/stat",
      pings: "ping -q -f -W 1 -c 500 127.0.0.1",
      date: "date +%s%3N",
    }, { cards: ["--ports", "1"] });
    assert(Number(start) >= 100, start);
    assert.match(pings, / 500 received/);
    assert(beforeMs <= Number(date) && Number(date) <= Date.now(), date);
  },
);
