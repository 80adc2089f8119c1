import assert from "node:assert/strict";
import { buildFirmware } from "../../mod.ts";
import { MIB } from "../../src/base/bytes.ts";
import { encodePldm, parsePldm } from "../../src/formats/pldm.ts";
import { writeAll } from "../../src/os/files.ts";
import { mountTest } from "../support/needs.ts";
import { mounted, until } from "../support/shell.ts";

mountTest("packages on their way share a limit, and their memory comes back", async () => {
  await using mount = await mounted(["--log-rate", "0"]);
  const residentMib = () =>
    /^RssAnon:\s*(\d+)/m.exec(Deno.readTextFileSync(`/proc/${mount.pid}/status`))[1] / 1024;
  const good = buildFirmware({ set: { "fw.psid.api": "5.00" } });
  const pldm = parsePldm(good);
  pldm.components[0].image = new Uint8Array(60 * MIB).fill(1);
  const large = encodePldm(pldm);
  const atStart = residentMib();

  const files = [];
  const outcomes = Array.from({ length: 30 }, () => {
    files.push(Deno.openSync(`${mount.pf}/nvm/update`, { write: true }));
    try {
      writeAll(files.at(-1), large.subarray(0, -1));
      return "held";
    } catch (error) {
      return /os error (\d+)/.exec(error.message)[1];
    }
  });
  assert.deepEqual(outcomes, [...Array(4).fill("held"), ...Array(26).fill("12")]);
  assert(residentMib() - atStart > 200);

  // One ends as a failed update, and the others are abandoned.
  assert.throws(() => files[0].writeSync(large.subarray(-1)));
  for (const file of files) file.close();
  await until(() => residentMib() - atStart < 50);
  using again = Deno.openSync(`${mount.pf}/nvm/update`, { write: true });
  writeAll(again, large.subarray(0, MIB));
  Deno.writeFileSync(`${mount.pf}/nvm/update`, good);
  assert.equal(mount.read("versions/stored/fw.psid.api"), "5.00\n");
});
