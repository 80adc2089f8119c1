import assert from "node:assert/strict";
import { mountTest } from "./support/needs.ts";
import { ok, PF0, ROOT, tempFolder } from "./support/shell.ts";

/** The files of this checkout as a new repository, with nothing installed. */
const COPY =
  `mkdir checkout; tar -C ${ROOT} --exclude-vcs --exclude node_modules --exclude ./mnt --exclude ./dist -cf - . | tar -C checkout -xf -
  git -C checkout init -q; git -C checkout add .; git -C checkout -c user.name=test -c user.email=test@invalid commit -qm test`;
/** Neither this checkout's icefs nor the settings of the npm that runs the tests may help. */
const ALONE = `PATH=$PWD/prefix/bin:$(echo "$PATH" | tr : '\\n' | grep -vF ${ROOT}/ | paste -sd:)
  unset npm_config_local_prefix npm_config_global_prefix; export npm_config_prefix=$PWD/prefix npm_config_audit=false npm_config_fund=false`;

let packed;
/** From a plain `npm pack` of a checkout that is gone afterwards. It is made once, being slow. */
function tarball() {
  return packed ??= (async () => {
    const folder = tempFolder();
    addEventListener("unload", () => folder[Symbol.dispose]());
    const script = `${COPY}\n${ALONE}\nnpm pack --silent ./checkout; rm -rf checkout`;
    return `${folder.path}/${(await ok(script, { cwd: folder.path })).trim()}`;
  })();
}

const SOURCES = {
  "the tarball": tarball,
  "a git URL": () => "git+file://$PWD/checkout",
};

for (const [name, source] of Object.entries(SOURCES)) {
  for (const ignoreScripts of [false, true]) {
    mountTest(
      `npm install -g of ${name}, ${
        ignoreScripts ? "without" : "with"
      } install scripts, has the commands, their completions and the man page`,
      async () => {
        using folder = tempFolder();
        const out = await ok(
          `${COPY}\n${ALONE}
        npm install -g --prefer-offline --ignore-scripts=${ignoreScripts} ${await source()} >&2; rm -rf checkout; mkdir else; cd else
        command -v icefs; icefs run -- devlink dev show; icefs mount mnt --background --log-rate 0 >&2
        icefs capture mnt/${PF0} -o log --level link=normal -- sh -c 'echo down >mnt/${PF0}/sim/link'
        icefs decode log | grep -o 'link down'; fusermount3 -u mnt
        MANPATH= man icefs | grep -o 'CARD OPTIONS$'
        fish --no-config -c 'icefs completion fish | source; complete -C "icefs dec"' | cut -f1
        ls ../prefix/lib/node_modules/icefs/dist/*/src-cli-main.js | wc -l`,
          { cwd: folder.path },
        );
        assert.equal(
          out,
          `${folder.path}/prefix/bin/icefs\npci/0000:18:00.0\npci/0000:18:00.1\nlink down\nCARD OPTIONS\ndecode\n1\n`,
        );
      },
    );
  }
}

mountTest(
  "a project that installs the tarball has the library, with types, in Node and Deno",
  async () => {
    using folder = tempFolder();
    Deno.writeTextFileSync(
      `${folder.path}/use.ts`,
      `import { buildFirmware, type CardOptions, createCards, IcefsError, mount } from "icefs";
    const options: CardOptions = { set: { "fw.psid.api": "4.20" } };
    // @ts-expect-error The types are there, and are not \`any\`.
    const wrong: CardOptions = { cards: "2" };
    using cards = createCards(options);
    await cards.pf().write("nvm/update", buildFirmware({ set: { "fw.psid.api": "5.00" } }));
    console.log((await cards.pf().readText("versions/stored/fw.psid.api")).trim(), wrong.cards);
    try {
      await using mounted = await mount("mnt", options);
      console.log(mounted.addresses[0]);
    } catch (error) {
      console.log(error instanceof IcefsError && error.message.split(";")[0]);
    }`,
    );
    const out = await ok(
      `${ALONE}\necho '{"type":"module"}' >package.json
    npm install --prefer-offline --ignore-scripts ${await tarball()} >&2
    node ${ROOT}/node_modules/typescript/bin/tsc --strict --module nodenext --target es2022 use.ts >&2; node use.js
    node_modules/@deno/linux-*-glibc/deno run -q --check --allow-{ffi,read,write} --allow-env=PATH use.ts`,
      { cwd: folder.path },
    );
    assert.equal(out, `5.00 2\nmount needs Deno\n5.00 2\n${PF0}\n`);
  },
);

mountTest("the README's commands work as typed in a new checkout", async () => {
  const blocks = [...Deno.readTextFileSync(`${ROOT}/README.md`).matchAll(/^```sh\n(.*?)^```/gms)]
    .map(([, block]) => block.replace(/^npm test.*/m, ""));
  using folder = tempFolder();
  const out = await ok(
    `${COPY}\n${ALONE}\nmkdir -p prefix/bin; cd checkout; export npm_config_cache=$(npm config get cache) npm_config_userconfig=$(npm config get userconfig)
    HOME=${folder.path}\n${blocks.join("")}`,
    { cwd: folder.path },
  );
  assert.match(
    out,
    /Mounted on .*fw\.psid\.api 4\.40.*\] \w+ +normal .*fw_activate.*^firmware-version: 4\.10 /ms,
  );
});
