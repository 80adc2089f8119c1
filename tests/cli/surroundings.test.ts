/** Odd paths, and machines on which icefs cannot work. */

import assert from "node:assert/strict";
import { mountTest, rootTest } from "../support/needs.ts";
import { assertRefused, ok, PF0, sh, tempFolder } from "../support/shell.ts";
import { AS_USER, withUserAccess } from "../support/user.ts";

mountTest("a path that is not UTF-8 is refused, and no other is used in its place", async () => {
  using folder = tempFolder();
  const inFolder = { cwd: folder.path };
  for (const words of ["mount $B", "mount m --state=$B", "firmware build -o $B", "decode $B"]) {
    assertRefused(await sh(`B=$'caf\\xe9'; icefs ${words}`, inFolder), 2, /"caf." is not UTF-8/);
  }
  assert.equal(await ok("ls", inFolder), "");
  assertRefused(
    await sh("mkdir $'\\xe9'; ln -s $'\\xe9' link; icefs mount link", inFolder),
    1,
    /is not valid UTF-8/,
  );
  assert.equal(await ok("icefs run printf %s $'\\xe9' | od -An -tx1"), " e9\n");
});

Deno.test("a name that really has U+FFFD is taken, and no mangled one beside it", async () => {
  using folder = tempFolder();
  const inFolder = { cwd: folder.path };
  assert.equal(await ok("icefs firmware ddp -o 'a\ufffd' >&2; ls", inFolder), "a\ufffd\n");
  assertRefused(await sh("icefs mount $'a\\xe9' --state 'a\ufffd'", inFolder), 2, /is not UTF-8/);
});

rootTest("a working folder that the user cannot reach is named as the cause", async () => {
  for (const folder of ["closed", "closed/open"]) {
    assertRefused(
      await withUserAccess(
        `mkdir -m 700 closed; mkdir closed/open; cd ${folder}; ${AS_USER} icefs --version`,
      ),
      1,
      /no permission for the working folder/,
    );
  }
});

mountTest("control characters reach no terminal, and the banner's commands work", async () => {
  using folder = tempFolder();
  const { out, err } = await sh(
    `P=$'a\\e[2J\\a\\n\\'\\xc2\\x9b'
    icefs mount "$P" --background >banner; cat banner >&2
    (eval "$(grep '^  cd ' banner)"; echo "\${PWD##*/}")
    icefs mount "$P"; icefs "$P"; icefs mount "--$P"; icefs mount m --seed "$P"
    icefs inspect "$P"; icefs capture "$P" -o log; icefs run -- "./$P"
    eval "$(grep -o 'fusermount3 .*' banner)"; ls "$P"`,
    { cwd: folder.path },
  );
  assert.equal(out, `${PF0}\n`);
  assert.equal(err.match(/a\\u001b\[2J/g).length, 8, err);
  assert.doesNotMatch(err.replaceAll("\n", ""), /\p{Cc}/u);
});

Deno.test("a limit on addresses that V8 would crash under is named", async () => {
  assertRefused(await sh("ulimit -v 4000000; icefs --version"), 1, /V8 cannot start under "ulimit/);
});

/** Lets a script add files to a system folder, in its own mount namespace. */
const overlay = (path) =>
  `mkdir up work; mount -t overlay none -o lowerdir=${path},upperdir=up,workdir=work ${path}`;

rootTest("musl is named where it is the C library, and passed over beside glibc", async () => {
  const musl = `${overlay("/lib/")}; touch /lib/ld-musl-x86_64.so.1; icefs --version >/dev/null
    mkdir bin; ln -s /bin/false bin/getconf; PATH=$PWD/bin:$PATH icefs --version`;
  assertRefused(await withUserAccess(musl), 1, /C library is musl, and Deno needs glibc/);
});

rootTest("when fusermount3 is refused, the cause is named", async () => {
  const apparmor = `${overlay("/etc")}; mkdir -p /etc/apparmor.d
    echo 'profile fusermount3 {}' >/etc/apparmor.d/fusermount3
    mount -t tmpfs none /sys; mkdir -p /sys/module/apparmor/parameters
    echo Y >/sys/module/apparmor/parameters/enabled
    mount --bind /bin/false "$(command -v fusermount3)"; ${AS_USER} icefs mount m`;
  assert.match((await withUserAccess(apparmor)).err, /^icefs: .*AppArmor lets fusermount3 mount/m);
  assert.match(
    (await withUserAccess(`${AS_USER} --no-new-privs icefs mount m`)).err,
    /^icefs: .*"no new privileges"/m,
  );
});
