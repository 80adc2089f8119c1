import assert from "node:assert/strict";
import { buildFirmware, createCards } from "../../mod.ts";
import { readIdentity } from "../../src/formats/flash/identity.ts";
import { ADAPTERS, ALL_MODELS, parseModel } from "../../src/formats/models.ts";
import { parsePldm, pciIdsOfRecord } from "../../src/formats/pldm.ts";
import { planCards } from "../../src/machine/plan.ts";
import { readTemplates } from "../../src/machine/templates.ts";
import { machine, NEW, running, stored } from "../support/cards.ts";
import { rootTest } from "../support/needs.ts";
import { icefs, lines, ok, tempFolder } from "../support/shell.ts";

const plan = (options, notice = () => {}) => planCards(options, { notice, readTemplates });
const names = (plans) => plans.flatMap(({ interfaces }) => interfaces.map(({ name }) => name));
const identityOf = ({ makeFlash, model }) => readIdentity(makeFlash(), model);
const macs = (card) =>
  identityOf(card).ports.slice(0, card.ports).map((port) => port.macAddress.toHex());

const ETHTOOL = `$ ethtool -i uplink7
driver: ice
version: 1.13.7
firmware-version: 4.10 0x80011111 1.3300.0
bus-info: 0000:5e:00.0
`;
const LSPCI = `5e:00.0 Ethernet controller [0200]: Intel Corporation Device [8086:159b] (rev 03)
	Subsystem: Dell Device [1028:0abc]
`;

function filesIn(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    Deno.mkdirSync(`${folder.path}/${name}`.replace(/\/[^/]*$/, ""), { recursive: true });
    Deno.writeTextFileSync(`${folder.path}/${name}`, text);
  }
  return Object.keys(files).map((name) => `${folder.path}/${name}`);
}

Deno.test("a model is named by its family, its id, its title or its adapter", async () => {
  for (
    const [text, device, subsystem, ports] of [
      ["E830", 0x12d2, 0, 2],
      ["e823", 0x188c, 0, 4],
      ["0x159B", 0x159b, 3, 2],
      ["8086:124d", 0x124d, 0, 2],
      ["Ethernet Controller E810-C for SFP", 0x1593, 5, 4],
      ["E810-XXVDA4", 0x1593, 5, 4],
      ["Intel(R) Ethernet Network Adapter e810cqda1", 0x1592, 1, 1],
    ]
  ) {
    const { model } = parseModel(text);
    assert.deepEqual([model.device, model.subsystemDevice, model.ports], [
      device,
      subsystem,
      ports,
    ]);
  }
  assert.throws(() => parseModel("1889"), /"icefs models" lists/);
  const { devices, adapters } = JSON.parse((await icefs(["models", "--json"])).out);
  assert.deepEqual([new Set(devices.map(({ id }) => id)).size, adapters.length], [
    40,
    ADAPTERS.length,
  ]);
});

Deno.test("a default package names each device of its family, and updates a relative", async () => {
  for (const family of ["e810", "e822", "e825c", "e830"]) {
    const models = ALL_MODELS.filter((model) => model.family === family);
    const firmware = buildFirmware({ model: family, set: NEW });
    assert.deepEqual(
      parsePldm(firmware).records.map((record) => pciIdsOfRecord(record).device).sort(),
      models.map(({ device }) => device).sort(),
    );
    const model = models.at(-1).device.toString(16);
    using cards = createCards({ model, ports: 1, set: { subsystem: "1028:0abc" } });
    await cards.pf().write("nvm/update", firmware);
    assert.equal(await stored(cards.pf()), "5.00");
  }
});

Deno.test("an OEM's card refuses a package for Intel's, and takes one made like it", async () => {
  using folder = tempFolder();
  const like = filesIn(folder, { lspci: LSPCI });
  using cards = createCards({ like });
  for (
    const options of [{ set: { subsystem: "8086:0003" } }, { model: "E810-XXVDA2" }, {
      model: "1592",
    }]
  ) {
    await assert.rejects(cards.pf().write("nvm/update", buildFirmware(options)), {
      code: "ENOENT",
    });
  }
  const own = buildFirmware({ like, set: NEW });
  await assert.rejects(createCards({ model: "159b" }).pf().write("nvm/update", own), {
    code: "ENOENT",
  });
  await cards.pf().write("nvm/update", own);
  await cards.pf().write("nvm/activate", "1");
  assert.equal(await running(cards.pf()), "5.00");
});

Deno.test("--set for all counts names and addresses on, and one address goes over it", () => {
  const plans = plan({
    cards: 2,
    set: {
      "19:00.1/interface": "ens1f0",
      "0000:19:00/fw.psid.api": "3.00",
      "interface": "eth9",
      "mac": "B4-96-91-00-00-FF",
      "link.speed": "25G",
      "18:00.1/link.speed": "10000",
    },
  });
  assert.deepEqual(plans.flatMap(({ interfaces }) => interfaces), [
    { name: "eth9" },
    { name: "eth10", altName: "ens1f1" },
    { name: "eth11", altName: "ens2f0" },
    { name: "ens1f0", altName: "ens2f1" },
  ]);
  assert.deepEqual(plans.flatMap(macs), [
    "b496910000ff",
    "b49691000100",
    "b49691000107",
    "b49691000108",
  ]);
  assert.deepEqual(identityOf(plans[0]).ports.slice(0, 2).map((port) => port.linkSpeedMbps), [
    25_000,
    10_000,
  ]);
  assert.deepEqual(names(plan({ cards: 2, set: { "19:00/interface": "ens1f0" } })), [
    "ens3f0",
    "ens3f1",
    "ens1f0",
    "ens1f1",
  ]);
});

Deno.test("--set names what is wrong", () => {
  for (
    const [set, cause] of [
      [
        { "5e:00.0/revision": "01" },
        /nothing at 0000:5e:00.0; the cards are at 0000:18:00.0 to .1/,
      ],
      [{ "18:00.0/interface": "a", "18:00.1/interface": "a" }, /cannot both be "a"/],
      [{ interface: "a/b" }, /1 to 15 ASCII/],
      [{ mac: "01:00:00:00:00:01" }, /unicast/],
      [{ "link.speed": "200G" }, /E810-C for QSFP goes up to 100000/],
      [{ "pcie.width": "3" }, /1, 2, 4, 8, 16/],
    ]
  ) assert.throws(() => plan({ set }), cause);
});

Deno.test("the identity lasts in a state, through an update, and in a dump", async () => {
  using folder = tempFolder();
  const state = `${folder.path}/state`;
  const set = { "5e:00.1/mac": "b4:96:91:00:00:11", part_number: "VK88G", "pcie.width": "4" };
  const like = filesIn(folder, { a: ETHTOOL, b: LSPCI });
  const wanted = identityOf(plan({ like, set })[0]);
  assert.deepEqual(
    [wanted.subsystemVendor, wanted.revision, wanted.partNumber, wanted.pcie.width],
    [0x1028, 3, "VK88G", 4],
  );
  {
    using cards = createCards({ like, set, state });
    await cards.pf().write("nvm/update", buildFirmware({ set: NEW }));
    await cards.pf().write("nvm/activate", "1");
    Deno.writeFileSync(`${folder.path}/dump`, await cards.pf().read("nvm/flash"));
  }
  const { host, card, ports } = machine({ state });
  host.close();
  assert.deepEqual([ports[0].device.netdev, ports[0].device.host.release], ["uplink7", "1.13.7"]);
  assert.deepEqual(card.nvm.identity, wanted);
  const [first, second] = plan({ flashImage: `${folder.path}/dump`, cards: 2 });
  assert.deepEqual(identityOf(first), wanted);
  assert.deepEqual(names([first, second]), ["uplink7", "ens1f1", "ens2f0", "ens2f1"]);
  assert.deepEqual(macs(second), ["b49691000018", "b49691000019"]);
});

Deno.test("a contradiction names both lines, and --set settles it", () => {
  using folder = tempFolder();
  const like = filesIn(folder, { a: ETHTOOL, b: ETHTOOL.replace("4.10", "4.20") });
  assert.throws(
    () => plan({ like }),
    /fw.psid.api has two values for 0000:5e:00: line 4 of ".*\/a" "firmware-version: 4.10.* and line 4 of ".*\/b" "firmware-version: 4.20/,
  );
  assert.equal(plan({ like, set: { "5e:00/fw.psid.api": "4.20" } }).length, 1);
});

Deno.test("the start and inspect say what was taken, what is a default and what was not used", async () => {
  using folder = tempFolder();
  const [like] = filesIn(folder, { a: `${ETHTOOL}the EtrackID was 0x80008943\n` });
  const notices = [];
  plan({ like, set: { revision: "01" } }, (text) => notices.push(text));
  assert.deepEqual(notices, [
    "taken for 0000:5e:00: firmware 4.10 0x80011111 1.3300.0, driver 1.13.7, port 0 uplink7",
    "defaults: model, serial_number, board.id, fw.mgmt, fw.app.name, fw.app, fw.netlist, subsystem, " +
    "part_number, pcie.speed, pcie.width, mac, link.speed, link.state",
    'not used: line 6 "the EtrackID was 0x80008943": it is in no form that icefs reads',
  ]);
  const { out } = await icefs(["inspect", like]);
  assert.match(
    out,
    /^0000:5e:00: E810-C for QSFP \(8086:1592\), 2 ports\n {2}line 1 {2}port 0: interface uplink7\n/,
  );
  assert.match(out, /\nnot used:\n {2}line 6 /);
});

Deno.test("a sosreport is read as a folder and as any archive, and only this boot's part", async () => {
  using folder = tempFolder();
  const sos = `sosreport-${"host".repeat(20)}`;
  filesIn(folder, {
    [`${sos}/sos_commands/networking/ethtool_-i_uplink7`]: ETHTOOL.replace(/.*\n/, ""),
    [`${sos}/sos_commands/pci/lspci_-nnvv`]: LSPCI,
    [`${sos}/var/log/messages`]: "ice 0000:5e:00.0: fw 5.0.0 api 1.7.0 nvm 2.00 0x80000001 1.1.0\n",
  });
  await ok(
    `tar cf a.tar ${sos}; tar czf a.tgz --format=posix ${sos}; tar cJf a.txz ${sos}; tar cf a.zst --zstd ${sos}
    zip -qr a.zip ${sos}; head -c 2000 a.tar >cut.tar; head -c 17M /dev/zero | gzip -1 >bomb.gz`,
    { cwd: folder.path },
  );
  for (const name of [sos, "a.tar", "a.tgz", "a.txz", "a.zst", "a.zip"]) {
    const [{ slot, model, interfaces, driverVersion }] = plan({ like: `${folder.path}/${name}` });
    assert.deepEqual(
      [slot, model.subsystemVendor, interfaces[0].name, driverVersion],
      ["0000:5e:00", 0x1028, "uplink7", "1.13.7"],
    );
  }
  assert.throws(() => plan({ like: `${folder.path}/cut.tar` }), /runs past the end/);
  assert.throws(() => plan({ like: `${folder.path}/bomb.gz` }), /more than the limit of 16 MiB/);
});

rootTest(
  "a run shows the card, by both names, and its support bundle gives the same card",
  async () => {
    using folder = tempFolder();
    filesIn(folder, { a: ETHTOOL, b: LSPCI });
    Deno.writeTextFileSync(
      `${folder.path}/show`,
      `lspci -nvvs 5e:00.0 | grep -oE '8086:.*|1028:.*|LnkSta:.*'
    ethtool -i ens1f0 | grep -E '^(version|bus)'
    ethtool uplink7 | grep Speed
    cat /sys/class/net/{uplink7/speed,ens1f0/speed,lan/operstate,lan/address}`,
    );
    const set = "--set link.speed=10G --set pcie.speed=8 --set 5e:00.1/link.state=down " +
      "--set 5e:00.1/interface=lan --set mac=b4:96:91:00:00:10";
    const shown = lines(
      await ok(
        `icefs run --like a --like b ${set} -- bash -c 'bash show; "$0" bundle.tgz' "$BUNDLE"
      icefs run --like bundle.tgz -- bash show`,
        {
          cwd: folder.path,
          env: { BUNDLE: `${import.meta.dirname}/../../examples/support-bundle.sh` },
        },
      ),
    ).map((line) => line.trim());
    const wanted = [
      "8086:159b (rev 03)",
      "1028:0abc",
      "LnkSta:\tSpeed 8GT/s (downgraded), Width x8",
      "version: 1.13.7",
      "bus-info: 0000:5e:00.0",
      "Speed: 10000Mb/s",
      ...["10000", "10000", "down", "b4:96:91:00:00:11"],
    ];
    assert.deepEqual(shown, [...wanted, ...wanted]);
  },
);
