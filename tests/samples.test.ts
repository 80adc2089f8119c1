/** Files that others made, which `ICEFS_SAMPLES` names. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { createCards } from "../mod.ts";
import { latin1 } from "../src/base/bytes.ts";
import { describe } from "../src/inspect/describe.ts";
import { parsePldm } from "../src/formats/pldm.ts";
import { takeMessages, value } from "./support/cards.ts";
import { SAMPLES } from "./support/needs.ts";
import { lines, tempFolder } from "./support/shell.ts";

const expectedIn = (folder) =>
  Object.entries(JSON.parse(Deno.readTextFileSync(`${SAMPLES}/${folder}/expected.json`)));

const PLDM_OUTCOMES = {
  "openbmc-test_pkg.bin": "EIO",
  "caliptra-pldm_update_pkg.bin": "ENOENT",
  "caliptra-firmware_package.bin": "EINVAL",
  "e810-1592-rev1-3comp.bin": "EIO",
  "e810-1592-rev4.bin": "EINVAL",
  "e810-159b-rev1-multirecord.bin": "ENOENT",
};

function testDdp([name, { segments }]) {
  Deno.test(`sample ${name} loads on the models that it is signed for`, async () => {
    using folder = tempFolder();
    Deno.mkdirSync(`${folder.path}/intel/ice/ddp`, { recursive: true });
    Deno.symlinkSync(`${SAMPLES}/ddp/${name}`, `${folder.path}/intel/ice/ddp/ice.pkg`);
    const description = describe(Deno.readFileSync(`${SAMPLES}/ddp/${name}`));
    const outline = (all) => all.map(({ type, offset, size }) => ({ type, offset, size }));
    assert.deepEqual(outline(description.segments), outline(segments));
    assert(description.models.includes("e810"));
    for (const model of ["e810", "e822", "e825c", "e830"]) {
      const pf = createCards({ model, firmwarePath: folder.path }).pf();
      assert.equal(
        await value(pf, "ddp/state"),
        description.models.includes(model) ? "loaded" : "safe-mode",
      );
      if (!description.models.includes(model)) continue;
      const own = segments.find(({ type }) => type === (model === "e830" ? "0x17" : "0x10"));
      const shown = await Promise.all(
        ["fw.app.name", "fw.app", "fw.app.bundle_id"].map((key) =>
          value(pf, `versions/running/${key}`)
        ),
      );
      assert.deepEqual(shown, [own.name, own.version, own.track_id]);
    }
    const five = createCards({ firmwarePath: folder.path, set: { tx_scheduling_layers: "5" } })
      .pf();
    assert.equal(
      await value(five, "ddp/tx_layers"),
      segments.some(({ type }) => type === "0x20") ? "5" : "9",
    );
  });
}

function testPldm([name, expected]) {
  Deno.test(`sample ${name} is ${PLDM_OUTCOMES[name]}`, async () => {
    const bytes = Deno.readFileSync(`${SAMPLES}/pldm/${name}`);
    await assert.rejects(createCards().pf().write("nvm/update", bytes), {
      code: PLDM_OUTCOMES[name],
    });
    if (PLDM_OUTCOMES[name] === "EINVAL") return;
    const { records, components } = parsePldm(bytes);
    assert.deepEqual(
      records.map(({ version, applicable }) => [latin1(version), applicable]),
      expected.records.map((record) => [record.set_version, record.applicable]),
    );
    assert.deepEqual(
      components.map(({ id, image }) => [id, createHash("sha256").update(image).digest("hex")]),
      expected.components.map(({ id, sha256 }) => [id, sha256]),
    );
  });
}

function testReport({ name }) {
  const like = `${SAMPLES}/reports/${name}`;
  const report = Deno.readTextFileSync(like);
  if (name.startsWith("transcript")) return;
  Deno.test(`sample ${name} comes back out of the card`, async () => {
    const cards = createCards({ like });
    const info = await cards.pf().readText("info");
    if (name.endsWith(".bin")) {
      const values = [...info.matchAll(/^ {8}\S+ (.+)$/gm)].map(([, text]) =>
        text.replace(/^1\.7\.0$/, "1.7")
      );
      assert.deepEqual([values.length, values.filter((text) => !report.includes(`${text}\0`))], [
        17,
        [],
      ]);
    } else if (name.startsWith("devlink")) {
      assert.equal(info, report.replace(/^.*srev.*\n/gm, "").replace("api 1.7\n", "api 1.7.0\n"));
    } else if (name.startsWith("ethtool")) {
      const shown = await Promise.all(
        ["fw.psid.api", "fw.bundle_id", "fw.undi"].map((key) =>
          value(cards.pf(), `versions/running/${key}`)
        ),
      );
      assert(
        report.includes(`firmware-version: ${shown.join(" ")}\n`) &&
          report.includes(`bus-info: ${cards.addresses[0]}\n`),
      );
    } else {
      for (const [, address, text] of lines(report).map((line) => /ice (\S+): (.*)/.exec(line))) {
        const pf = createCards({ like }).pf(address);
        assert((await takeMessages(pf)).includes(text), text);
      }
    }
  });
}

if (SAMPLES) {
  expectedIn("ddp").forEach(testDdp);
  expectedIn("pldm").forEach(testPldm);
  [...Deno.readDirSync(`${SAMPLES}/reports`)].forEach(testReport);
}
