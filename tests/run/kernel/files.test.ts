import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { inGuest, kernelTest, okInGuest } from "../../support/kernel.ts";
import { assertRefused, ok, PF0, sh, tempFolder } from "../../support/shell.ts";

const FLASH = `devlink dev flash pci/${PF0} file`;

kernelTest("writes in the working folder and TMPDIR are real, and no others", async () => {
  using folder = tempFolder();
  await ok("mkdir work tmp other; echo old >other/file", { cwd: folder.path });
  const name = folder.path.split("/").at(-1);
  const places = [
    "/etc",
    "/run",
    "/var/lib",
    "/usr/bin",
    "/lib/firmware",
    "/lib/modules",
    "/tmp",
    "",
  ]
    .map((place) => `${place}/${name}.file`);
  const out = await okInGuest(
    `for file in ${places.join(" ")}; do echo x >$file; test -s $file; done
    echo new >>../other/file; cat ../other/file
    echo here >made; mkdir -p a/b; ln -s made link; mkfifo fifo; echo there >$TMPDIR/made`,
    { cwd: `${folder.path}/work`, env: { TMPDIR: `${folder.path}/tmp` } },
  );
  assert.equal(out, "old\nnew\n");
  assert.deepEqual(places.filter(existsSync), []);
  assert.equal(
    await ok("cat other/file work/link tmp/*; test -p work/fifo -a -d work/a/b", {
      cwd: folder.path,
    }),
    "old\nhere\nthere\n",
  );
});

kernelTest("a working folder that cannot be real is named", async () => {
  const { code, out, err } = await inGuest("pwd", { cwd: "/" });
  assert.deepEqual({ code, out }, { code: 0, out: "/\n" });
  assert.match(err, /^icefs: what the command writes in "\/" is thrown away; .*\n$/);
  const missing = await inGuest("pwd", { cwd: `/proc/${Deno.pid}/task/${Deno.pid}/fdinfo` });
  assert.equal(missing.out, "/\n");
  assert.match(
    missing.err,
    /^icefs: the guest has no "\/proc\/.*", so the command starts in "\/"\n$/,
  );
});

kernelTest("a working folder whose path is not UTF-8 is named", async () => {
  using folder = tempFolder();
  const script = "mkdir $'\\xe9'; cd $'\\xe9'; icefs run --kernel -- true";
  assertRefused(await sh(script, { cwd: folder.path }), 125, /working folder.*not valid UTF-8/);
});

kernelTest("firmware comes from /lib/firmware, or else the working folder", async () => {
  using folder = tempFolder();
  const here = { cwd: folder.path };
  await ok("icefs firmware build -o fw.bin", here);
  const { code, out, err } = await inGuest(
    `set -e; find /lib/firmware/ -type f; cp fw.bin /lib/firmware/copy.bin
    ${FLASH} copy.bin >/dev/null; ${FLASH} fw.bin >/dev/null
    cat /sys/module/firmware_class/parameters/path`,
    here,
  );
  assert.deepEqual({ code, out }, { code: 0, out: "/lib/firmware/intel/ice/ddp/ice.pkg\n\n" });
  assert.match(err, /^icefs: "fw.bin" was found in the working folder; .*\n$/);
});

kernelTest("--firmware-path is /lib/firmware, and safe mode is said at the start", async () => {
  using folder = tempFolder();
  const cards = ["--firmware-path", folder.path];
  const bare = await inGuest("echo kept >/lib/firmware/new", { cards });
  assert.match(
    bare.err,
    /^icefs: --firmware-path .* has no DDP package, so the driver is in safe mode/,
  );
  assert.equal(Deno.readTextFileSync(`${folder.path}/new`), "kept\n");
  assert.match(
    await okInGuest(`devlink dev info pci/${PF0}`, {
      cards: [...cards, "--set", "fw.app=1.3.77.0"],
    }),
    /fw\.app 1\.3\.77\.0/,
  );
});
