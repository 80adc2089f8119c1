/** The builder, on a source tree that has Linux's names and takes no time. */

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { findKernel } from "../../../../src/run/kernel/build/kernel.ts";
import { aptSource, releaseSource } from "../../../../src/run/kernel/build/source.ts";
import {
  assertRefused,
  finish,
  ICEFS,
  icefs,
  lines,
  ok,
  ROOT,
  start,
  tempFolder,
  until,
} from "../../../support/shell.ts";

const DRIVER = "drivers/net/ethernet/intel/ice/ice.c";

/** `linux` is the driver and the glue's makefile. A compiler notes its run, and waits while `hold` exists. */
const makefile = (folder) =>
  `VERSION = 6
PATCHLEVEL = 12
allnoconfig: ; test ! -e .config && cp $(O)/$(KCONFIG_ALLCONFIG) $(O)/.config
linux: $(O)/ice.o ; cat $< arch/um/icefs/Makefile arch/um/Kbuild >$(O)/linux
modules: ; mkdir -p $(O)/include/config && echo 6.12.0-fake >$(O)/include/config/kernel.release
modules_install: ; mkdir -p $(INSTALL_MOD_PATH)/lib/modules/6.12.0-fake
$(O)/ice.o: ${DRIVER}
	@echo '  CC      ice.o'; echo half >$@; echo $$PPID >>${folder}/compiles
	@while [ -e ${folder}/hold ]; do sleep 0.02; done
	@! grep error $< >&2
	@cat $< >$@; echo tree=$(ICEFS_IS_TREE) >>$@; touch $(O)/.ice.o.cmd
`;

async function fakeLinux() {
  const folder = tempFolder();
  const { path } = folder;
  const options = { cwd: path, env: { XDG_CACHE_HOME: `${path}/cache` } };
  await ok(
    `mkdir 'my linux'; cd 'my linux'; mkdir -p $(dirname ${DRIVER}); cp -r ${ROOT}/kernel/append/* .
    touch Kconfig .config
    echo 'obj-y += theirs/' >arch/um/Kbuild; echo first >${DRIVER}`,
    options,
  );
  Deno.writeTextFileSync(`${path}/my linux/Makefile`, makefile(path));
  await ok("tar czf linux.tar.gz 'my linux'; : >compiles", options);
  return {
    ...folder,
    options,
    ok: (script) => ok(script, options),
    build: (...args) => icefs(["kernel", "build", ...args], options),
    start: (...args) => start([ICEFS, "kernel", "build", ...args], options),
    compiles: () => lines(Deno.readTextFileSync(`${path}/compiles`)),
    driverIn: ({ out }) => lines(Deno.readTextFileSync(`${out.trim()}/linux`))[0],
  };
}

async function withEnv(values, work) {
  const before = Object.keys(values).map((name) => [name, Deno.env.get(name)]);
  for (const [name, value] of Object.entries(values)) Deno.env.set(name, value);
  try {
    return await work();
  } finally {
    for (const [name, value] of before) value ? Deno.env.set(name, value) : Deno.env.delete(name);
  }
}

Deno.test("a tree is left unchanged, rebuilt as far as it was edited, and found by --kernel-dir", async () => {
  using fake = await fakeLinux();
  const listing = () => fake.ok("find 'my linux' -printf '%p %s %T@\\n'");
  const find = (name) =>
    withEnv(fake.options.env, () => findKernel({ kernelDir: `${fake.path}/${name}` }));
  await assert.rejects(find("my linux"), /build it first, with: icefs kernel build --source '/);

  const before = await listing();
  const first = await fake.build("--source", "my linux");
  assert.equal(first.code, 0, first.err);
  assert.match(first.err, /compiling the kernel, which takes about \d+ min\n/);
  assert.match(
    Deno.readTextFileSync(`${first.out.trim()}/linux`),
    /^first\ntree=1\n.*link\.o.*obj-y \+= theirs\/\n.*obj-y \+= icefs\/\n$/s,
  );
  assert.equal(await listing(), before);
  assert.equal((await find("my linux")).folder, first.out.trim());

  await fake.ok(`echo 'x.c:1: error: no' >'my linux/${DRIVER}'`);
  const failed = await fake.build("--source", "my linux");
  assert.equal(failed.code, 1);
  assert.match(failed.err, /\nmake: \*.*\nicefs: cannot compile the kernel: x.c:1: error: no\n$/);
  assert.equal(fake.driverIn(first), "first");

  await fake.ok(`echo second >'my linux/${DRIVER}'`);
  assert.equal(fake.driverIn(await fake.build("--source", "my linux")), "second");
  assert.equal((await fake.build("--source", "my linux", "--kernel-dir", "mine")).out, "mine\n");
  assert.equal(fake.compiles().length, 3);
  const { release, linux } = await find("mine");
  assert.deepEqual([release, linux], ["6.12.0-fake", `${fake.path}/mine/linux`]);

  await fake.ok(`sed -i 's/"recipe":"/&0/' mine/icefs-kernel.json`);
  await assert.rejects(find("mine"), /another version of icefs built it/);
  await assert.rejects(find("cache"), /holds no kernel/);
});

Deno.test("a second builder waits, and uses what the first has built", async () => {
  using fake = await fakeLinux();
  await fake.ok("touch hold");
  const first = finish(fake.start("--source", "linux.tar.gz"));
  await until(() => fake.compiles().length === 1);
  const second = fake.ok("icefs kernel build --source linux.tar.gz 2>told");
  await fake.ok("until grep -qs 'waiting for another build' told; do sleep 0.02; done; rm hold");
  assert.equal(await second, (await first).out);
  assert.match(Deno.readTextFileSync(`${(await first).out.trim()}/linux`), /^first\ntree=\n/);
  assert.equal(fake.compiles().length, 1);
});

Deno.test("a build that is stopped leaves no kernel, and the next one finishes it", async () => {
  using fake = await fakeLinux();
  const interrupt = async (signal, group) => {
    await fake.ok(`touch hold 'my linux/${DRIVER}'`);
    const count = fake.compiles().length;
    const child = start(["setsid", ICEFS, "kernel", "build", "--source", "my linux"], fake.options);
    await until(() => fake.compiles().length > count);
    Deno.kill(group ? -child.pid : child.pid, signal);
    assert.equal((await finish(child)).out, "");
  };
  const resume = () => fake.ok("icefs kernel build --source 'my linux' 2>told");

  await interrupt("SIGINT", true);
  assert.equal(await fake.ok("ls cache/icefs/kernel; rm hold"), "work\n");
  assert.equal(fake.driverIn({ out: await resume() }), "first");

  // Half an object stays behind, newer than its source.
  await interrupt("SIGKILL", true);
  await fake.ok("rm hold");
  assert.equal(fake.driverIn({ out: await resume() }), "first");

  // make lives on, and keeps the lock.
  await interrupt("SIGKILL", false);
  const next = resume();
  await fake.ok("until grep -qs 'waiting for another build' told; do sleep 0.02; done; rm hold");
  assert.equal(fake.driverIn({ out: await next }), "first");
});

Deno.test("what cannot be built is refused with the reason", async () => {
  using fake = await fakeLinux();
  await fake.ok("mkdir empty; head -c 200 linux.tar.gz >cut.tar.gz; tar cf other.tar empty");
  assertRefused(await fake.build("--source", "nowhere"), 1, /"nowhere" as --source: No such file/);
  assertRefused(await fake.build("--source", "empty"), 2, /not Linux's source: it has no Makefile/);
  assertRefused(await fake.build("--kernel-dir", "my linux"), 2, /give an empty folder/);
  assertRefused(await fake.build("--jobs", "0"), 2, /Use 1 to/);
  assert.match((await fake.build("--source", "cut.tar.gz")).err, /cannot unpack .*unexpected end/);
  assert.match((await fake.build("--source", "other.tar")).err, /is not Linux's source/);
  assert.equal(await fake.ok("ls cache/icefs/kernel/work/* | grep -v : | sort -u"), "\nlock\n");

  const withVariables = (env) =>
    icefs(["kernel", "build", "--source", "my linux"], {
      cwd: fake.path,
      env: { ...fake.options.env, ...env },
    });
  assertRefused(await withVariables({ XDG_CACHE_HOME: `${fake.path}/a b` }), 1, /XDG_CACHE_HOME/);
  await fake.ok("mkdir few; for p in make ld bc bash gzip; do ln -s $(which $p) few; done");
  assertRefused(
    await withVariables({ PATH: `${fake.path}/few` }),
    1,
    /needs gcc, flex, bison; to install, run: (sudo )?apt-get install build-essential flex bison\n/,
  );
});

Deno.test("a release is unpacked only if its checksum is right", async () => {
  using fake = await fakeLinux();
  const tarball = Deno.readFileSync(`${fake.path}/linux.tar.gz`);
  const sha256 = createHash("sha256").update(tarball).digest("hex");
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    ({ url }) => url.endsWith(".gz") ? new Response(tarball) : new Response("", { status: 404 }),
  );
  const url = `http://127.0.0.1:${server.addr.port}/linux.tar.gz`;
  const open = (release) => releaseSource(release).open(`${fake.path}/work`);

  await assert.rejects(open({ url, sha256: "0".repeat(64) }), new RegExp(`SHA-256 is ${sha256}`));
  await assert.rejects(open({ url: `${url}.gone`, sha256 }), /answers 404; .*--source FILE/);
  assert.equal(await fake.ok("ls work"), "");
  assert.equal(Deno.readTextFileSync(`${await open({ url, sha256 })}/${DRIVER}`), "first\n");
});

Deno.test("Debian's package is downloaded, not installed, where apt has it", async () => {
  using fake = await fakeLinux();
  await fake.ok(`
    mkdir -p deb/DEBIAN deb/usr/src has lacks; tar cJf deb/usr/src/linux-source-6.12.tar.xz 'my linux'
    printf 'Package: x\\nVersion: 1\\nArchitecture: all\\n' >deb/DEBIAN/control
    dpkg-deb --build deb x_1_all.deb 2>/dev/null
    cat >has/apt-get <<END
#!/bin/sh
case "\\$*" in
  "download --print-uris linux-source-6.12") echo "'file:/pool/x_1_all.deb' x_1_all.deb 9 SHA256:0" ;;
  "download linux-source-6.12") cp $PWD/x_1_all.deb . ;;
esac
END
    printf '#!/bin/sh\\nexit 100\\n' >lacks/apt-get; chmod +x */apt-get`);
  const withApt = (name, work) =>
    withEnv({ PATH: `${fake.path}/${name}:${Deno.env.get("PATH")}` }, work);
  assert.equal(await withApt("lacks", aptSource), undefined);
  const tree = await withApt("has", async () => (await aptSource()).open(`${fake.path}/work`));
  assert.equal(Deno.readTextFileSync(`${tree}/${DRIVER}`), "first\n");
});
