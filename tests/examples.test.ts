import assert from "node:assert/strict";
import { LONG, mountTest } from "./support/needs.ts";
import { lines, mounted, ok, PF0, ROOT, sh, tempFolder } from "./support/shell.ts";

const EXAMPLES = `${ROOT}/examples`;

mountTest("fwlog.sh takes a log", async () => {
  await using mount = await mounted(["--log-rate", "2000"]);
  assert.match(
    await mount.ok(`${EXAMPLES}/fwlog.sh . $T/log 0.3; icefs decode $T/log`),
    /^\[.*\] \w+ +normal /m,
  );
  assert.equal(mount.read("fwlog/enable"), "0\n");
});

mountTest("support-bundle.sh gathers what each tool says of each function", async () => {
  using folder = tempFolder();
  const here = { cwd: folder.path };
  await ok(`icefs run -- ${EXAMPLES}/support-bundle.sh bundle.tar.gz; tar -xf bundle.tar.gz`, here);
  assert.deepEqual(
    lines(await ok("find . -name '*.*' -type f -size +0 ! -name '*.gz' | sort", here)),
    [
      ...["devlink-info.txt", "ethtool.txt", "fwlog.bin", "lspci.txt", "shadow-ram.txt"].map((
        name,
      ) => `./0000:18:00.0/${name}`),
      ...["devlink-info.txt", "ethtool.txt", "lspci.txt", "shadow-ram.txt"].map((name) =>
        `./0000:18:00.1/${name}`
      ),
      "./dmesg.txt",
    ],
  );
  assert.match(
    await ok(`icefs run --like ${PF0}/devlink-info.txt -- ethtool -i ens1f0`, here),
    /firmware-version: 4.40/,
  );
});

for (
  const [name, { fault = "clear", check = "true", reset = "emp", code, versions }] of Object
    .entries({
      "keeps firmware that passes the check": { code: 0, versions: "5.00 5.00" },
      "goes back when the check fails": { check: "false", code: 1, versions: "4.40 4.40" },
      "changes nothing when the flash fails": {
        fault: "nvm_write",
        code: 1,
        versions: "4.40 4.40",
      },
      "goes back when the activation fails": {
        fault: "nvm_update_empr",
        code: 1,
        versions: "4.40 4.40",
      },
      "leaves firmware that needs a power cycle pending": {
        reset: "power",
        code: 3,
        versions: "4.40 5.00",
      },
    })
) {
  mountTest(`update-with-rollback.sh ${name}`, async () => {
    using folder = tempFolder();
    const { out } = await sh(
      `icefs firmware build -o old.bin; icefs firmware build --set fw.psid.api=5.00 --reset ${reset} -o new.bin
      icefs run --timing instant -- sh -c 'P=/sys/kernel/debug/ice/${PF0}; echo ${fault} >$P/sim/fail
        ${EXAMPLES}/update-with-rollback.sh ${PF0} new.bin old.bin ${check} >&2; echo $? $(cat $P/versions/*/fw.psid.api)'`,
      { cwd: folder.path },
    );
    assert.equal(out, `${code} ${versions}\n`);
  });
}

mountTest("the CI recipe's test passes, and the example script sweeps clean", async () => {
  using folder = tempFolder();
  const env = { SHARD: LONG ? "1/1" : "3/23", RESULTS: "results" };
  const out = await ok(`${EXAMPLES}/ci/test.sh; ls results`, { cwd: folder.path, env });
  assert.match(out, /^No findings in \d\d+ points\.\npassed\nsweep\.html\nsweep\.xml\n$/m);
});
