import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { buildFirmware, createCards } from "../../mod.ts";
import { utf8 } from "../../src/base/bytes.ts";
import { running, stored, value } from "../support/cards.ts";
import { tempFolder } from "../support/shell.ts";

const INFO = `pci/0000:3b:00.0:
  driver ice
  serial_number 02-00-00-ff-ff-00-00-03
  versions:
      fixed:
        board.id M17659-003
      running:
        fw.mgmt 6.1.2
        fw.mgmt.api 1.7.9
        fw.mgmt.build 0xd75e7d06
        fw.undi 1.2992.0
        fw.psid.api 3.10
        fw.bundle_id 0x800085cc
        fw.app.name ICE COMMS Package
        fw.app 1.3.27.0
        fw.app.bundle_id 0xc0000002
        fw.netlist 3.10.2000-3.1e.0
        fw.netlist.build 0x2a76e110
      stored:
        fw.undi 1.2992.0
        fw.psid.api 3.20
        fw.bundle_id 0x8000d846
        fw.netlist 3.10.2000-3.1e.0
        fw.netlist.build 0x2a76e110
`;
const ETHTOOL =
  "driver: ice\nversion: 1.6.7\nfirmware-version: 3.00 0x80008944 20.5.13\nexpansion-rom-version:\nbus-info: 0000:b1:00.3\n";
const OTHER_DRIVER =
  "pci/0000:01:00.0:\n  driver mlx5_core\n  versions:\n      running:\n        fw.version 22.1\n";

function asJson(indent) {
  const group = (name) =>
    Object.fromEntries(
      [...INFO.split(`${name}:\n`)[1].split(/^ {6}\w/m)[0].matchAll(/(\S+) (.+)/g)].map((match) =>
        match.slice(1)
      ),
    );
  const versions = { fixed: group("fixed"), running: group("running"), stored: group("stored") };
  return JSON.stringify(
    {
      info: {
        "pci/0000:3b:00.0": { driver: "ice", serial_number: "02-00-00-ff-ff-00-00-03", versions },
      },
    },
    null,
    indent,
  );
}

function withReport(content, use) {
  using folder = tempFolder();
  Deno.writeFileSync(
    `${folder.path}/report`,
    typeof content === "string" ? utf8(content) : content,
  );
  return use(`${folder.path}/report`);
}

const like = (content, options) =>
  withReport(content, (path) => createCards({ like: path, ...options }));

const FORMS = {
  "as printed": INFO,
  "as JSON": asJson(),
  "as quoted JSON after a prompt": `$ devlink -jp dev info\n${asJson(4)}\n$ `.replace(/^/gm, "> "),
  "between prompts": `[root@host ~]# devlink dev info pci/0000:3b:00.0\n${INFO}[root@host ~]# `,
  "in a mail": `Hi,\n\nOn Monday you wrote:\n${INFO.replace(/^/gm, "> > ")}\n-- \nSupport`,
  "with CRLF and a BOM": `\ufeff${INFO.replaceAll("\n", "\r\n")}`,
  "with CR alone": INFO.replaceAll("\n", "\r"),
  "as UTF-16": Buffer.from(`\ufeff${INFO}`, "utf16le"),
  "as big-endian UTF-16 with no BOM": Buffer.from(INFO, "utf16le").swap16(),
  "with Latin-1 around it": Buffer.from(`Gr\xfc\xdfe\n${INFO}`, "latin1"),
  "without indentation": INFO.replace(/^ +/gm, ""),
  "with no-break spaces and empty lines": INFO.replaceAll(" ", "\u00a0").replaceAll("\n", "\n\n"),
  "with colours and a note": INFO.replace("3.20", "\x1b[01;31m3.20\x1b[m   <--- new"),
  "that starts in the middle of a line": `Here is the output: ${INFO}`,
  "in Markdown": `\`\`\`\n${
    INFO.replace("fw.psid.api 3.10", "**$&**").replace("fw.app ", "[fw.app](http://fw.app) ").trim()
  }\`\`\``,
  "with a wrapped name and a remark": INFO.replace("COMMS ", "COMMS\n").replace(
    "api 3.10",
    "$& (old)",
  ),
  "between sentences that start with keys":
    `fw.mgmt is my worry\n${INFO}fw.psid.api 4.50 is what we want\n`,
  "with a time and a host on each line": INFO.replace(
    /^(?=.)/gm,
    (_, at) => `Dec 18 10:00:${at % 60} host1 sh[77]: `,
  ),
  "after a line of ethtool's": `firmware-version: 3.10 0x800085cc 1.2992.0\n${INFO}`,
  "beside another driver's device": OTHER_DRIVER + INFO + OTHER_DRIVER,
};

for (const [name, content] of Object.entries(FORMS)) {
  Deno.test(`a report ${name} comes back out of info`, async () => {
    assert.equal(await like(content).pf().readText("info"), INFO);
  });
}

Deno.test("a pasted pending update can be activated, or built as a package", async () => {
  const pf = like(INFO).pf();
  await pf.write("nvm/activate", "1");
  assert.equal(await running(pf), "3.20");
  const other = createCards().pf();
  await other.write("nvm/update", withReport(INFO, (path) => buildFirmware({ like: path })));
  assert.equal(await stored(other), "3.20");
});

Deno.test("an old driver's report, with a short API version and no stored versions, is read", async () => {
  const pf = like(INFO.replace("1.7.9", "1.7").split("      stored")[0]).pf();
  assert.deepEqual([await value(pf, "versions/running/fw.mgmt.api"), await stored(pf)], [
    "1.7.0",
    "3.10",
  ]);
});

Deno.test("ethtool -i gives versions and the address, and --set goes over it", async () => {
  const cards = like(ETHTOOL, { set: { "fw.psid.api": "3.01" } });
  assert.deepEqual(cards.addresses, [0, 1, 2, 3].map((pf) => `0000:b1:00.${pf}`));
  assert.deepEqual([
    await running(cards.pf()),
    await stored(cards.pf()),
    await value(cards.pf(), "versions/running/fw.undi"),
  ], ["3.01", "3.01", "20.5.13"]);
});

Deno.test("a blanked-out serial number is replaced, and unequal reports without addresses stay apart", async () => {
  assert.equal(
    await value(like(INFO.replace(/number .*/, "number <redacted>")).pf(), "serial_number"),
    "02-1c-e0-ff-ff-00-00-00",
  );
  const cards = like("firmware-version: 2.50 0x1 1.0.0\nfirmware-version: 3.00 0x2 1.0.0\n", {
    ports: 1,
  });
  assert.deepEqual(
    await Promise.all(cards.addresses.map((address) => running(cards.pf(address)))),
    ["2.50", "3.00"],
  );
});

Deno.test("many devices become many cards", async () => {
  const cards = like(
    INFO + INFO.replace("00.0", "00.1") +
      INFO.replace("3b:", "ca:").replace("api 3.10", "api 2.50"),
  );
  assert.deepEqual(cards.addresses, [
    "0000:3b:00.0",
    "0000:3b:00.1",
    "0000:ca:00.0",
    "0000:ca:00.1",
  ]);
  assert.equal(await running(cards.pf("0000:ca:00.1")), "2.50");
});

Deno.test("a report that cannot be used names the cause", () => {
  for (
    const [content, cause] of [
      ["", /names no versions/],
      [
        INFO.replace("fw.mgmt 6", "look here: fw.mgmt 6"),
        /cannot read the line "look here: fw.mgmt 6.1.2"/,
      ],
      [OTHER_DRIVER, /driver "mlx5_core"/],
      [INFO.replace("0x800085cc", "0x8000…"), /fw.bundle_id cannot be "0x8000…"/],
      [INFO.replace("stored:", ""), /fw.psid.api has two values/],
      [asJson().slice(0, 300), /the JSON ends before/],
      [new Uint8Array((16 << 20) + 1), /limit of 16 MiB/],
    ]
  ) assert.throws(() => like(content), { name: "IcefsError", message: cause });
});
