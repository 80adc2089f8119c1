/** examples/update-with-rollback.sh on cards that stop working. */

import assert from "node:assert/strict";
import { mountTest } from "./support/needs.ts";
import { PF0, PF1, ROOT, sh, tempFolder } from "./support/shell.ts";

const CASES = {
  "revives a dead card, and goes back": ["echo clear_pf_cfg >$P/sim/fail", "1 4.40"],
  "notices that another function died": [`echo clear_pf_cfg >$P/../${PF1}/sim/fail`, "1 4.40"],
  "says that a card stays dead": ["echo clear_pf_cfg always >$P/sim/fail", "2"],
  "goes back from safe mode, and says that it lasts": ["echo download_pkg >$P/sim/fail", "2 4.40"],
  "leaves a card in safe mode alone": [
    "echo download_pkg >$P/sim/fail; echo power >$P/sim/reset",
    "2 4.40",
  ],
};

for (const [name, [fault, expected]] of Object.entries(CASES)) {
  mountTest(`update-with-rollback.sh ${name}`, async () => {
    using folder = tempFolder();
    const { out, err } = await sh(
      `icefs firmware build -o old.bin & icefs firmware build --set fw.psid.api=5.00 -o new.bin; wait
      icefs run -- sh -c 'P=/sys/kernel/debug/ice/${PF0}; ${fault}
        ${ROOT}/examples/update-with-rollback.sh ${PF0} new.bin old.bin >&2
        echo $? $(cat $P/versions/running/fw.psid.api)'`,
      { cwd: folder.path },
    );
    assert.equal(out, `${expected}\n`, err);
  });
}
