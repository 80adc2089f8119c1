import assert from "node:assert/strict";
import { mountTest } from "./support/needs.ts";
import { ok, PF0, ROOT, tempFolder } from "./support/shell.ts";

/** The files of this checkout as a new repository, with nothing installed. */
const COPY =
  `mkdir checkout; tar -C ${ROOT} --exclude-vcs --exclude node_modules --exclude ./mnt -cf - . | tar -C checkout -xf -
  git -C checkout init -q; git -C checkout add .; git -C checkout -c user.name=test -c user.email=test@invalid commit -qm test`;
/** Neither this checkout's icefs nor the settings of the npm that runs the tests may help. */
const ALONE = `PATH=$PWD/prefix/bin:$(echo "$PATH" | tr : '\\n' | grep -vF ${ROOT}/ | paste -sd:)
  unset npm_config_local_prefix npm_config_global_prefix; export npm_config_prefix=$PWD/prefix npm_config_audit=false npm_config_fund=false`;

const SOURCES = {
  "the tarball": "./$(npm pack --silent ./checkout)",
  "a git URL": "git+file://$PWD/checkout",
};

for (const [name, source] of Object.entries(SOURCES)) {
  for (const ignoreScripts of [false, true]) {
    mountTest(
      `npm install -g of ${name}, ${
        ignoreScripts ? "without" : "with"
      } install scripts, mounts, runs and captures`,
      async () => {
        using folder = tempFolder();
        const out = await ok(
          `${COPY}\n${ALONE}
        npm install -g --prefer-offline --ignore-scripts=${ignoreScripts} ${source} >&2; rm -rf checkout; mkdir else; cd else
        command -v icefs; icefs run -- devlink dev show; icefs mount mnt --background --log-rate 0 >&2
        icefs capture mnt/${PF0} -o log --level link=normal -- sh -c 'echo down >mnt/${PF0}/sim/link'
        icefs decode log | grep -o 'link down'; fusermount3 -u mnt`,
          { cwd: folder.path },
        );
        assert.equal(
          out,
          `${folder.path}/prefix/bin/icefs\npci/0000:18:00.0\npci/0000:18:00.1\nlink down\n`,
        );
      },
    );
  }
}

mountTest("the README's commands work as typed in a new checkout", async () => {
  const blocks = [...Deno.readTextFileSync(`${ROOT}/README.md`).matchAll(/^```sh\n(.*?)^```/gms)]
    .map(([, block]) => block);
  using folder = tempFolder();
  const out = await ok(
    `${COPY}\n${ALONE}\nmkdir -p prefix/bin; cd checkout; export npm_config_cache=$(npm config get cache) npm_config_userconfig=$(npm config get userconfig)
    HOME=${folder.path}\n${blocks.filter((block) => !block.startsWith("npm test")).join("")}`,
    { cwd: folder.path },
  );
  assert.match(
    out,
    /Mounted on .*port 0: link down.*port 0: link up.*^4\.40\n5\.00\n5\.00$.*^firmware-version: 4\.40 /ms,
  );
});
