import assert from "node:assert/strict";
import { createCards } from "../../mod.ts";
import manifest from "../../package.json" with { type: "json" };
import { FIRMWARE } from "../support/cards.ts";
import { assertRefused, icefs, ok, sh, tempFolder } from "../support/shell.ts";

Deno.test("--version, and --help with an example for each command", async () => {
  assert.deepEqual(await icefs(["--version"]), { code: 0, out: `${manifest.version}\n`, err: "" });
  for (const command of ["mount", "run", "capture", "decode", "firmware build", "inspect"]) {
    assert.match(
      await ok(`icefs ${command} --help`),
      new RegExp(`^Examples:\n  icefs ${command} `, "m"),
    );
  }
});

Deno.test("wrong usage is one line and status 2, and suggests the right word", async () => {
  using folder = tempFolder();
  for (
    const [args, message] of Object.entries({
      "moutn m": /Did you mean mount/,
      "mount m --crads 2": /Did you mean --cards/,
      "mount": /missing required argument/,
      "mount m --cards 1025": /cannot be 1025: use a whole number from 1 to 1024/,
      "mount m --ports 0": /from 1 to 8/,
      "run --set 18/mac=02:00:00:00:00:01": /"18" is not a PCI address/,
      "run --seed x": /Use a whole number/,
      "run --model e811": /use e810, e822, e825c, e830/,
      "run --log-rate 1000001": /use 0 to 1000000, or off/,
      "run --set fw.psid=1": /the keys are .*fw.psid.api/,
      "run --set fw.psid.api=4.5": /write it like 4.40/,
      "run --flash-image a --like b": /leave out --like/,
      "firmware build -o f --set fw.app=1.3.0.0": /comes from the DDP package/,
      "capture . -o f --level link=loud": /cannot be "loud"/,
      "capture . -o f --duration 0": /seconds above 0/,
    })
  ) assertRefused(await icefs(args.split(" "), { cwd: folder.path }), 2, message);
  assert.deepEqual([...Deno.readDirSync(folder.path)], []);
});

Deno.test("inspect tells packages and dumps apart by content", async () => {
  using folder = tempFolder();
  const here = { cwd: folder.path };
  const pldm = JSON.parse(
    await ok(
      "icefs firmware build --model E830 --set fw.psid.api=5.00 -o - | icefs inspect - --json",
      here,
    ),
  );
  assert.deepEqual(
    [pldm.type, pldm.records[0].device, pldm.components[0].versions["fw.psid.api"]],
    ["pldm", "8086:12d2", "5.00"],
  );

  const pf = createCards().pf();
  await pf.write("nvm/update", FIRMWARE);
  Deno.writeFileSync(`${folder.path}/a.pkg`, await pf.read("nvm/flash"));
  const { type, modules: [nvm] } = JSON.parse(await ok("icefs inspect a.pkg --json", here));
  assert.deepEqual([
    type,
    nvm.pending,
    nvm.active.versions["fw.psid.api"],
    nvm.inactive.versions["fw.psid.api"],
  ], ["flash", true, "4.40", "5.00"]);
});

Deno.test("inspect names what is wrong, and refuses a file above 64 MiB", async () => {
  using folder = tempFolder();
  const here = { cwd: folder.path };
  assertRefused(
    await sh("icefs firmware build -o f; head -c 9999 f | icefs inspect -", here),
    1,
    /component 0's image \(135168 bytes at offset \d+\) runs past the end/,
  );
  assertRefused(
    await sh("echo hello | icefs inspect -"),
    1,
    /no PLDM package, no DDP package and no flash dump/,
  );
  assertRefused(
    await sh("truncate -s 100G big; icefs inspect big", here),
    1,
    /larger than the limit of 64 MiB/,
  );
  assertRefused(await sh("icefs inspect /dev/zero"), 1, /larger than the limit of 64 MiB/);
  assertRefused(
    await sh("head -c 70M /dev/zero | zstd | icefs inspect -"),
    1,
    /unpacks to more than the limit/,
  );
});

Deno.test("a working folder that has gone is named as the cause", async () => {
  using folder = tempFolder();
  const { code, err } = await sh("mkdir d; cd d; rmdir ../d; icefs --version", {
    cwd: folder.path,
  });
  assert.deepEqual([
    code,
    err.endsWith("icefs: the working folder no longer exists; cd to another\n"),
  ], [1, true]);
});

Deno.test("a build that fails leaves the file that was there", async () => {
  using folder = tempFolder();
  assert.equal(
    (await sh("echo mine >f; icefs firmware build --like f -o f; cat f; ls", { cwd: folder.path }))
      .out,
    "mine\nf\n",
  );
});
