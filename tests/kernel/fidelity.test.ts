/** The lists in docs/fidelity.md are whole. */

import assert from "node:assert/strict";
import { COMMANDS } from "../../src/protocol/commands.ts";
import { cacheFolder, namesIn, statOf } from "../../src/run/kernel/build/cache.ts";
import { kernelTest } from "../support/kernel.ts";
import { ROOT } from "../support/shell.ts";
import { DIFFERENCES } from "./oracle/differences.ts";
import { SUBJECTS } from "./oracle/subjects.ts";

const HEADER = "drivers/net/ethernet/intel/ice/ice_adminq_cmd.h";

function firstColumn(heading) {
  const page = Deno.readTextFileSync(`${ROOT}/docs/fidelity.md`);
  const section = page.split(/^#+ /m).find((text) => text.startsWith(heading));
  return Array.from(section.matchAll(/^\| (.*?) \|/gm), ([, cell]) => cell).slice(1);
}

/** From the tree that the kernel was built of. A cache may hold the kernel alone. */
function headerText() {
  const work = `${cacheFolder()}/work`;
  const path = namesIn(work).filter((name) => !name.startsWith("tree"))
    .map((name) => `${work}/${name}/source/${HEADER}`).find(statOf);
  return path && Deno.readTextFileSync(path);
}

Deno.test("the differences that are listed are those that are allowed", () => {
  assert.deepEqual(firstColumn("Allowed differences").sort(), Object.keys(DIFFERENCES).sort());
  for (const { shownBy } of Object.values(DIFFERENCES)) {
    assert(!shownBy || SUBJECTS.some(({ name }) => name === shownBy), shownBy);
  }
});

kernelTest("each of the kernel's opcodes is the card's, or is listed", async (t) => {
  const header = headerText();
  await t.step({
    name: "by the kernel's source",
    ignore: !header,
    fn() {
      const opcodesIn = (text) => text.match(/0x[\dA-F]{4}/gi).map(Number).sort((a, b) => a - b);
      const all = opcodesIn(
        header.match(/^enum ice_adminq_opc \{.*?^\}/ms)[0].match(/= \w+/g).join(),
      );
      assert(all.length > 100);
      assert.deepEqual(
        opcodesIn(firstColumn("Opcodes that the card lacks").join()),
        all.filter((opcode) => !COMMANDS.has(opcode)),
      );
    },
  });
});
