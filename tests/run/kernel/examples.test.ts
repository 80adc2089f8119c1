/** The examples, unchanged, on Linux's own driver. tests/examples.test.ts has them on ours. */

import assert from "node:assert/strict";
import { kernelTest, partsInGuest } from "../../support/kernel.ts";
import { lines, ok, PF0, PF1, ROOT, tempFolder } from "../../support/shell.ts";

const EXAMPLES = `${ROOT}/examples`;

kernelTest("fwlog.sh and support-bundle.sh", async () => {
  using folder = tempFolder();
  const here = { cwd: folder.path };
  await partsInGuest({
    log: `${EXAMPLES}/fwlog.sh /sys/kernel/debug/ice/${PF0} log.bin`,
    bundle: `${EXAMPLES}/support-bundle.sh bundle.tar.gz`,
  }, here);
  assert.match(await ok("icefs decode log.bin", here), /^\[.*\] \w+ +normal /m);
  const each = ["devlink-info.txt", "ethtool.txt", "lspci.txt", "shadow-ram.txt"];
  assert.deepEqual(
    lines(await ok("mkdir out; cd out; tar -xf ../bundle.tar.gz; find * -type f -size +0", here))
      .sort(),
    [
      ...[PF0, PF1].flatMap((address) => each.map((name) => `${address}/${name}`)),
      `${PF0}/fwlog.bin`,
      "dmesg.txt",
    ].sort(),
  );
});

kernelTest("update-with-rollback.sh", async () => {
  using folder = tempFolder();
  const here = { cwd: folder.path };
  await ok(
    `icefs firmware build -o old.bin; icefs firmware build --set fw.psid.api=5.00 -o new.bin
    icefs firmware build --set fw.psid.api=6.00 --reset power -o cold.bin`,
    here,
  );
  const update = ({ fault = "clear", file = "new.bin", check = "true" }) =>
    `echo ${fault} >$ICEFS_CARDS/${PF0}/sim/fail; status=0
    ${EXAMPLES}/update-with-rollback.sh ${PF0} ${file} old.bin ${check} >&2 || status=$?
    echo $status $(devlink dev info pci/${PF0} | awk '/fw.psid.api/ { print $2 }')`;
  assert.deepEqual(
    await partsInGuest({
      "the flash fails": update({ fault: "nvm_write in-event" }),
      "the activation fails": update({ fault: "nvm_update_empr" }),
      "the check fails": update({ check: "false" }),
      "all is well": update({}),
      "a power cycle is needed": update({ file: "cold.bin" }),
    }, here),
    {
      "the flash fails": "1 4.40 4.40\n",
      "the activation fails": "1 4.40 4.40\n",
      "the check fails": "1 4.40 4.40\n",
      "all is well": "0 5.00 5.00\n",
      "a power cycle is needed": "3 5.00 6.00\n",
    },
  );
});

kernelTest("the CI recipe's test passes", async () => {
  using folder = tempFolder();
  const options = { cwd: folder.path, env: { SHARD: "1/401" } };
  assert.match(await ok(`${EXAMPLES}/ci/test.sh --kernel`, options), /^passed$/m);
});
