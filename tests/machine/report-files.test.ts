import assert from "node:assert/strict";
import { utf8 } from "../../src/base/bytes.ts";
import { seededRandom } from "../../src/base/random.ts";
import { isReport, readReport } from "../../src/machine/report-files.ts";
import { tempFolder } from "../support/shell.ts";

Deno.test("a paste with a stray NUL is still text, and random bytes are not", () => {
  const paste = utf8(
    "driver: ice\n\0firmware-version: 4.10 0x80011111 1.3300.0\nbus-info: 0000:5e:00.0\n",
  );
  assert(isReport(paste));
  using folder = tempFolder();
  Deno.writeFileSync(`${folder.path}/ethtool.txt`, paste);
  assert.equal(readReport([folder.path], assert.fail).cards[0].running["fw.psid.api"], "4.10");

  const random = seededRandom(1);
  assert(!isReport(Uint8Array.from({ length: 8192 }, () => random(256))));
});
