import assert from "node:assert/strict";
import { hex, utf8 } from "../../src/base/bytes.ts";
import { templateOf } from "../../src/machine/templates.ts";
import { parseReport } from "../../src/paste/report.ts";

/** Each card as one flat object, with `1/KEY` for a key of port 1. */
function read(text) {
  const { cards, unused } = parseReport(utf8(text));
  return {
    unused: unused.map(({ place, reason }) => `${place.line}: ${reason}`),
    cards: cards.map((card) => {
      const { slot, model, ports, running, stored, safeMode, traits } = templateOf(card);
      const prefixed = (values, prefix) => Object.entries(values).map(([k, v]) => [prefix + k, v]);
      return {
        slot,
        ports,
        safeMode,
        ids: `${hex(model.device)} ${hex(model.subsystemVendor)}:${hex(model.subsystemDevice, 4)}`,
        contradictions: card.contradictions.map(({ facts }) =>
          `${facts[0].key} ${facts.map(({ place }) => place.line)}`
        ).join(),
        ...running,
        ...traits.card,
        ...Object.fromEntries([
          ...prefixed(stored, "stored "),
          ...traits.ports.flatMap((port, pf) => prefixed(port, `${pf}/`)),
        ]),
      };
    }),
  };
}

const info = (address, firmware = "4.10 0x80011111 1.3300.0") =>
  `driver: ice\nversion: 6.6.30\nfirmware-version: ${firmware}\nbus-info: ${address}\n`;
const FIRMWARE = { "fw.psid.api": "4.10", "fw.bundle_id": "0x80011111", "fw.undi": "1.3300.0" };
const COMMS = { "fw.app.name": "ICE COMMS Package", "fw.app": "1.3.40.0" };
const LOADED = "The DDP package was successfully loaded: ICE COMMS Package version 1.3.40.0";
const SAFE = "The DDP package file was not found or could not be read. Entering Safe Mode";
const LSPCI = "Ethernet controller: Intel Corporation Ethernet Controller";
const SLOT = "0000:5e:00";
const UP = "<BROADCAST,MULTICAST,UP,LOWER_UP> mtu 1500";

/** The text, what each card must have, and the lines that must be called unused. */
const CASES = {
  "a wrapped DDP line joins an ethtool -i that has no address": [
    `[ 14.1] ice ${SLOT}.0: ${LOADED.replace(" loaded", " \nloaded")}\n\n$ ethtool -i eth4
driver: ice\nfirmware-version: 4.10 0x80011111 1.3300.0`,
    [{ slot: SLOT, ...COMMS, ...FIRMWARE, "0/interface": "eth4" }],
  ],
  "a line that the terminal broke inside a word": [
    `[   14.101010] ice ${SLOT}.0: ${LOADED}`.replace(/.{80}/, "$&\n"),
    [{ slot: SLOT, ...COMMS }],
  ],
  "a wrapped line about safe mode": [
    `ice ${SLOT}.0: ${SAFE.replace("or ", "or\n")}`,
    [{ slot: SLOT, safeMode: true }],
  ],
  "DPDK's line about the package": [
    "ice_load_pkg_type(): Active package is: 1.3.40.0, ICE COMMS Package (double VLAN mode)",
    [COMMS],
  ],
  "a DDP line with nothing before it": [LOADED, [{ slot: undefined, ...COMMS }]],
  "the journal's last word holds": [
    `Oct 15 10:53:35 db7 kernel: ice ${SLOT}.0: ${SAFE}
Oct 15 11:00:00 db7 kernel: ice ${SLOT}.0: ${LOADED}
2024-10-15T11:00:01+0200 db7 kernel: ice ${SLOT}.0 eth0: NIC Link is Down
[Tue Oct 15 11:00:02 2024] ice ${SLOT}.0 wan: renamed from eth0
[Tue Oct 15 11:00:03 2024] ice ${SLOT}.0 wan: NIC Link is up 25 Gbps Full Duplex, Requested FEC: RS-FEC`,
    [{
      safeMode: false,
      ...COMMS,
      "0/interface": "wan",
      "0/link.state": "up",
      "0/link.speed": "25000",
    }],
    [/^1: line 2 has ddp loaded, and comes later/],
  ],
  "a stamp with no host behind it takes nothing else with it": [
    `2024-05-01T10:00:00,123456+00:00 ice ${SLOT}.0: ${LOADED}
May 01 10:00:00 ice ${SLOT}.0 eth3: renamed from eth0\n` +
    `${info(`${SLOT}.1`)}Settings for eth4:\nLink detected: no`
      .replace(/^/gm, "2024-05-01T10:00:00.1234567Z "),
    [{
      slot: SLOT,
      ports: 2,
      ...COMMS,
      ...FIRMWARE,
      "0/interface": "eth3",
      "1/link.state": "down",
    }],
  ],
  "records of /dev/kmsg that are equally long are no broken lines": [
    [0, 1].map((pf) => `6,${pf},5100000,-;ice ${SLOT}.${pf}: ${LOADED}\n`).join("") +
    "6,2,5100000,-;other news",
    [COMMS],
  ],
  "Ansible's stdout_lines": [
    JSON.stringify(
      {
        stdout_lines: info(`${SLOT}.0`).split("\n"),
      },
      undefined,
      4,
    ),
    [{ slot: SLOT, ...FIRMWARE, "driver.version": "6.6.30" }],
  ],
  "Ansible's stdout": [
    JSON.stringify({ rc: 0, stdout: info(`${SLOT}.0`).trim() }),
    [{ slot: SLOT, ...FIRMWARE }],
  ],
  "what grep has left of devlink belongs to the device in the command": [
    [[SLOT, "4.10"], ["0000:af:00", "4.20"]].map(([slot, nvm]) =>
      `$ devlink dev info pci/${slot}.0 | grep -m1 psid\n        fw.psid.api ${nvm}\n`
    ).join(""),
    [{ slot: SLOT, "fw.psid.api": "4.10" }, { slot: "0000:af:00", "fw.psid.api": "4.20" }],
  ],
  "a loop names the interfaces in turn": [
    `# for i in wan0 lan1; do ethtool -i "$i"; done\n${info(`${SLOT}.1`)}${info(`${SLOT}.0`)}`,
    [{ "1/interface": "wan0", "0/interface": "lan1" }],
  ],
  "lshw -short": [
    `/0/100/1/0 eno1 network I210 Gigabit Network Connection
/0/100/2/0     eth4   network   Ethernet Controller E810-C for SFP
/0/100/2/0.1   eth5   network   Ethernet Controller E810-C for SFP`,
    [{ ids: "1593 8086:0005", ports: 2, "0/interface": "eth4", "1/interface": "eth5" }],
  ],
  "Intel's driver": [
    `ice: Intel(R) Ethernet Connection E800 Series Linux Driver - version 1.13.7
pci ${SLOT}.3: [8086:1593] type 00 class 0x020000
ice ${SLOT}.0: fw 7.2.4 api 1.7.10 nvm 4.10 0x80011111 1.3300.0 [8086:1593] [1137:02c3]
ice ${SLOT}.0: 63.008 Gb/s available PCIe bandwidth, limited by 8.0 GT/s PCIe x8 link at
0000:5d:02.0 (capable of 252.048 Gb/s with 16.0 GT/s PCIe x16 link)
ice ${SLOT}.2 ens3f2: Module is not present.
i40e 0000:01:00.0: fw 8.5.6 api 1.15 nvm 8.50 0x8000b6c5 1.3082.0 [8086:1572] [8086:0000]`,
    [{
      ...FIRMWARE,
      ids: "1593 1137:02c3",
      ports: 4,
      "driver.version": "1.13.7",
      "fw.mgmt": "7.2.4",
      "fw.mgmt.api": "1.7.10",
      "pcie.speed": "8",
      "pcie.width": "8",
      "pcie.max_width": "16",
      "2/link.state": "down",
      "0/interface": "ens3f0",
    }],
  ],
  "bus-info before driver": [
    `Port: north\nbus-info: 0000:21:00.0\ndriver: ice\nfirmware-version: 3.20 0x8000aaaa 1.3100.0
\nPort: south\nbus-info: 0000:a1:00.0\ndriver: ice\nfirmware-version: 4.60 0x8001bbbb 1.3600.0`,
    [
      { slot: "0000:21:00", "fw.psid.api": "3.20", "0/interface": undefined },
      { slot: "0000:a1:00", "fw.psid.api": "4.60" },
    ],
  ],
  "notes after values": [
    info(`${SLOT}.0 (slot 3)`).replace("6.6.30", "1.13.7 <-- the one we built"),
    [{ slot: SLOT, "driver.version": "1.13.7", ...FIRMWARE }],
  ],
  "all on one line": [
    `I see # ethtool -i lan1 ${
      info(`${SLOT}.1`).replaceAll("\n", " ")
    } and 5e:00.1 ${LSPCI} E810-XXV for SFP (rev 02)`,
    [{ ...FIRMWARE, ids: "159b 8086:0003", "driver.version": "6.6.30", "1/interface": "lan1" }],
  ],
  "a loop that prints ethtool -i and then ethtool": [
    `$ for i in a b; do ethtool -i $i; ethtool $i; done
${info(`${SLOT}.1`)}Settings for b1:\n\tSpeed: 10000Mb/s\n\tLink detected: yes
${info("0000:af:00.0")}Settings for a0:\n\tSpeed: Unknown!\n\tLink detected: no`,
    [{ "1/interface": "b1", "1/link.speed": "10000" }, {
      "0/interface": "a0",
      "0/link.state": "down",
    }],
  ],
  "plain ethtool alone": [
    "Settings for eth0:\n\tSpeed: 25000Mb/s\n\tLink detected: yes",
    [{ "0/interface": "eth0", "0/link.speed": "25000" }],
  ],
  "a VF and another driver's card are passed over": [
    `# ethtool -i ens2f0\n${info(`${SLOT}.0`)}# ethtool -i ens2f0v0
driver: iavf\nfirmware-version: N/A\nbus-info: 0000:5e:01.0
# ethtool -i eno1\n${info("0000:01:00.0", "8.50 0x8000b6c5 1.3082.0").replace("ice", "i40e")}`,
    [{ ...FIRMWARE, "0/interface": "ens2f0", "1/interface": "ens2f1" }],
  ],
  "lspci by names, by numbers and from an old list of names": [
    `01:00.0 ${LSPCI} X710 for 10GbE SFP+ (rev 02)
17:00.0 ${LSPCI} E830-CC for QSFP\n17:00.1 ${LSPCI} E830-CC for QSFP
17:00.2 ${LSPCI} E830-CC for QSFP\n17:00.3 ${LSPCI} E830-CC for QSFP
18:00.0 Ethernet controller: Intel Corporation Device 1593 (rev 01)
\tSubsystem: Dell Device 0abc
19:00.0 0200: 8086:124d
1a:00.0 "Ethernet controller" "Intel Corporation" "Ethernet Connection E822-L 1GbE" -r03 "" ""`,
    [
      { slot: "0000:17:00", ids: "12d2 8086:0000", ports: 4 },
      { ids: "1593 1028:0abc", ports: 4, revision: "01" },
      { ids: "124d 8086:0000" },
      { ids: "189a 8086:0000", revision: "03" },
    ],
  ],
  "lspci -vv, with an adapter's name broken at a hyphen": [
    `5e:00.0 ${LSPCI}\nE810-C for QSFP (rev 02)
\tSubsystem: Intel Corporation Ethernet Network Adapter E810-\nC-Q1
\t\tLnkCap:\tPort #0, Speed 16GT/s, Width x16, ASPM not supported
\t\tLnkSta:\tSpeed 8GT/s (downgraded), Width x8 (downgraded)
\tCapabilities: [e0] Vital Product Data\n\t\tProduct Name: A 100GbE Controller\n\t\tRead-only fields:
\t\t\t[PN] Part number: VK88G\n\t\t\t[SN] Serial number: AB12
\tCapabilities: [150 v1] Device Serial Number xx-xx-xx-ff-ff-xx-xx-xx\n\tKernel driver in use: vfio-pci`,
    [{
      ids: "1592 8086:0001",
      ports: 1,
      "pcie.speed": "8",
      "pcie.max_width": "16",
      part_number: "VK88G",
      product_name: "A 100GbE Controller",
      product_serial: "AB12",
    }],
    [/^12: serial_number cannot be/],
  ],
  "what grep left of lspci goes to the device that was asked for": [
    `5e:00.0 ${LSPCI} E810-C for QSFP\naf:00.0 ${LSPCI} E810-C for QSFP
# lspci -s 5e:00.0 -vv | grep LnkSta\n\tLnkSta:\tSpeed 8GT/s, Width x4`,
    [{ "pcie.width": "4" }, { "pcie.width": undefined }],
  ],
  "the card whose versions are given comes first": [
    `17:00.0 ${LSPCI} E810-C for QSFP\n5e:00.0 ${LSPCI} E810-C for QSFP\n${info(`${SLOT}.0`)}`,
    [{ slot: SLOT }, { slot: "0000:17:00" }],
  ],
  "a name made of the address is an alternative one": [
    `# ethtool -i enp94s0f0\n${info(`${SLOT}.0`)}pci@${SLOT}.0 ens3f0 network Ethernet interface`,
    [{ "0/interface": "ens3f0" }],
  ],
  "other things' versions are not the driver's": [
    `DDP:\n version: 1.3.30.0\nPCIAddress: x\ndriver: ice\ndriverVersion: 1.9.11
firmware:\n version: 4.10 0x80011111 1.3300.0`,
    [{ ...FIRMWARE, "driver.version": "1.9.11" }],
  ],
  "lspci -vmm": [
    `Slot:\t5e:00.0\nClass:\tEthernet controller\nVendor:\tIntel Corporation
Device:\tEthernet Controller E810-XXV for SFP\nSVendor:\tIntel Corporation
SDevice:\tEthernet 25G 2P E810-XXV OCP\nRev:\t02\nDriver:\tice`,
    [{ slot: SLOT, ids: "159b 8086:0001", revision: "02" }],
  ],
  "lshw": [
    `  *-network:0\n product: Ethernet Controller E810-C for QSFP\n vendor: Intel Corporation
 bus info: pci@${SLOT}.0\n logical name: eth4\n version: 02\n serial: b4:96:91:00:00:10
 configuration: driver=ice driverversion=6.6.30 firmware=4.10\n0x80011111 1.3300.0 latency=0 link=no
  *-network\n product: I210 Gigabit Network Connection\n bus info: pci@0000:04:00.0
 logical name: eno1\n configuration: driver=igb firmware=3.25, 0x800005cc link=yes`,
    [{
      ...FIRMWARE,
      "driver.version": "6.6.30",
      "0/interface": "eth4",
      "0/link.state": "down",
      "0/mac": "b4:96:91:00:00:10",
    }],
  ],
  "lshw -json, lshw -businfo and dpdk-devbind": [
    `{ "id" : "network:0", "businfo" : "pci@${SLOT}.0", "logicalname" : "a0",
"configuration" : { "driver" : "ice", "firmware" : "4.10 0x80011111 1.3300.0" } }
pci@0000:af:00.1  b1  network  Ethernet Controller E810-XXV for SFP
0000:b1:00.0 'Device 1593' if=c0 drv=ice unused=vfio-pci`,
    [{ ...FIRMWARE, "0/interface": "a0" }, { "1/interface": "b1" }, {
      ports: 4,
      "0/interface": "c0",
    }],
  ],
  "ip link alone, with a bond": [
    `1: lo: <LOOPBACK,UP> mtu 65536\n link/loopback 00:00:00:00:00:00
2: eno1: ${UP}\n link/ether 3c:ec:ef:00:00:01 brd ff:ff:ff:ff:ff:ff
4: ens7f0np0: <SLAVE,UP,LOWER_UP> mtu 1500\n link/ether b4:96:91:00:00:10 brd ff:ff:ff:ff:ff:ff
 vf 0 link/ether 02:00:00:00:00:01 brd ff:ff:ff:ff:ff:ff\n altname enp94s0f0np0
5: ens7f1np1: <NO-CARRIER,SLAVE,UP> mtu 1500
 link/ether b4:96:91:00:00:10 brd ff:ff:ff:ff:ff:ff permaddr b4:96:91:00:00:11\n altname enp94s0f1np1
6: bond0: <MASTER,UP,LOWER_UP> mtu 1500\n link/ether b4:96:91:00:00:10 brd ff:ff:ff:ff:ff:ff`,
    [{
      slot: SLOT,
      "0/mac": "b4:96:91:00:00:10",
      "1/mac": "b4:96:91:00:00:11",
      "1/link.state": "down",
    }],
    [/^3: nothing shows that it is about an ice card/],
  ],
  "an interface is found by the card's serial number": [
    `pci/${SLOT}.0:\n driver ice\n serial_number b4-96-91-ff-ff-00-00-10
wan UP b4:96:91:00:00:11 <UP,LOWER_UP>\nmgmt UP 3c:ec:ef:00:00:01 <UP,LOWER_UP>`,
    [{ "1/interface": "wan", "0/interface": undefined }],
    [/^5: nothing shows/],
  ],
  "nvmupdate's table": [
    `01) Intel(R) I210 Gigabit Network    N/A(N/A)   1533 00:004 Update not\n    Connection   available
02) Intel(R) Ethernet Network Adapter   4.16(4.10)   1593 00:094 Update\n    E810-XXV-4T    available`,
    [{ slot: SLOT, ids: "1593 8086:000e", "fw.psid.api": "4.10" }],
  ],
  "nvmupdate's inventory": [
    `[00:094:00:01]: Intel(R) Ethernet Network Adapter E810-C-Q2\n Vendor : 8086\n Device : 1592
 Subvendor : 8086\n Subdevice : 0004\n Revision : 2\n LAN MAC : B49691000011\n ETrackId : 80011111
 NVM Version : 4.16(4.10)\n PBA : K91258-006`,
    [{
      ids: "1592 8086:0004",
      "fw.psid.api": "4.10",
      "fw.bundle_id": "0x80011111",
      "board.id": "K91258-006",
      "1/mac": "b4:96:91:00:00:11",
    }],
  ],
  "nvmupdate's XML of an update that awaits a reboot": [
    `<Instance vendor="8086" device="1593" subdevice="8" subvendor="8086" bus="94" dev="0"
func="1" PBA="K91258-006" port_id="Port 2 of 2">\n<Module type="PXE" version="2.5.0"></Module>
<Module type="NVM" version="80012222" previous_version="80011111"></Module></Instance>
<RebootRequired> 1 </RebootRequired>`,
    [{
      slot: SLOT,
      ids: "1593 8086:0008",
      ports: 2,
      "fw.bundle_id": "0x80011111",
      "stored fw.bundle_id": "0x80012222",
    }],
    [/^3: the driver does not show/],
  ],
  "sentences": [
    "Our E810-XXVDA4 with ice driver 1.13.7 (NVM `4.10 0x80011111 1.3300.0`)\nneeds NVM 4.60, they say.",
    [{ ids: "1593 8086:0005", ...FIRMWARE, "driver.version": "1.13.7" }],
    [/^2: it is in no form/],
  ],
  "a sentence yields to a tool": [
    `We came from 3.20 0x8000aaaa 1.3100.0 on this E823-L.\n${info(`${SLOT}.0`)}`,
    [{ ...FIRMWARE, ids: "124d 8086:0000" }],
    [/^1: line 4 has fw.psid.api 4.10, which is surer/],
  ],
  "versions without an address go to neither of two cards": [
    `5e:00.0 ${LSPCI} E810-C for QSFP\naf:00.0 ${LSPCI} E810-C for QSFP
version: 6.6.30\nfirmware-version: 4.10 0x80011111 1.3300.0`,
    Array(2).fill({ "fw.psid.api": undefined, "driver.version": "6.6.30" }),
    [/^4: it has no address, and could be about any of 2 cards/],
  ],
  "two ports of one card with unequal firmware contradict each other": [
    info(`${SLOT}.0`) + info(`${SLOT}.1`, "4.20 0x80011111 1.3300.0"),
    [{ contradictions: "fw.psid.api 3,7", "fw.psid.api": undefined }],
  ],
  "so do two ports with one name": [
    `# ethtool -i eth0\n${info(`${SLOT}.0`)}# ethtool -i eth0\n${info("0000:af:00.0")}`,
    [{ contradictions: "" }, { contradictions: "interface 1,6" }],
  ],
  "a link that is both up and down keeps its default": [
    `2: eth4: ${UP}\nSettings for eth4:\nLink detected: no`,
    [{ "0/interface": "eth4", "0/link.state": undefined }],
    [/^1: line 3 has link.state down, so neither/, /^3: line 1 has link.state up/],
  ],
};

for (const [name, [text, wanted, unusedLines = []]] of Object.entries(CASES)) {
  Deno.test(`paste: ${name}`, () => {
    const { cards, unused } = read(text);
    const expected = wanted.map((card) => ({ contradictions: "", ...card }));
    assert.deepEqual(
      cards.map((card, i) =>
        Object.fromEntries(Object.keys(expected[i] ?? card).map((key) => [key, card[key]]))
      ),
      expected,
    );
    assert.equal(unused.length, unusedLines.length, unused.join("\n"));
    unusedLines.forEach((pattern, i) => assert.match(unused[i], pattern));
  });
}
