import assert from "node:assert/strict";
import { rootTest } from "../support/needs.ts";
import { ok, ROOT, tempFolder } from "../support/shell.ts";
import { AS_USER, withUserAccess } from "../support/user.ts";

Deno.test("a checkout runs its bundle, which follows every change of the sources", async () => {
  using folder = tempFolder();
  const out = await ok(
    `cp -r ${ROOT}/{bin,fs,scripts,src,package.json} .; ln -s ${ROOT}/node_modules .
    says() { bin/icefs run --help >help; grep -o 'run a [a-z]*' help; }
    says; cp help bundled; sed -i 's/run a command,/run a bundle,/' dist/local/*.js
    says
    # An old time of change must not hide an edit. While another holds the lock, the sources run.
    touch -d 2001-01-01 src/cli/commands/run.ts
    exec 3<.; flock 3; says; cmp help bundled; exec 3<&-
    sed -i 's/run a command,/run a script,/' src/cli/commands/run.ts
    says; grep -l 'run a script,' dist/local/*.js | wc -l`,
    { cwd: folder.path },
  );
  assert.equal(out, "run a command\nrun a bundle\nrun a command\nrun a script\n1\n");
});

rootTest("a user who may not read the bundle runs the sources", async () => {
  const result = await withUserAccess(
    `mkdir copy; cd copy; cp -r ../.project/{bin,fs,scripts,src,package.json} .
    ln -s ../.project/node_modules .; mkdir -p dist/local
    (umask 077; DENO_DIR=$HOME/cache bin/icefs --version >../version); stat -c %a dist/local/src-cli-main.js
    ${AS_USER} bin/icefs --version | cmp - ../version`,
  );
  assert.deepEqual(result, { code: 0, out: "600\n", err: "" });
});
