/** The library as it is packed for Node 20. These tell when a module that it imports breaks that. */

import assert from "node:assert/strict";
import { relative } from "node:path";
import ts from "typescript";
import * as library from "../../mod.ts";
import { bundle } from "../../scripts/package/bundle.ts";
import { declarations } from "../../scripts/package/declarations.ts";
import { buildDdp } from "../../src/formats/ddp.ts";
import { DEFAULT_VERSIONS } from "../../src/formats/versions.ts";
import { ok, ROOT, sh, tempFolder } from "../support/shell.ts";

/** What these files use only after asking `IS_DENO`. */
const GUARDED = {
  "src/machine/decompress.ts": /'(dlopen|UnsafePointer)'/,
  "src/library/mount.ts": /'Worker'/,
};
/** TypeScript's codes for a name, a property or an argument that does not exist. */
const MISSING = [2304, 2339, 2353, 2550, 2551, 2552, 2554, 2584];

function compile(files, options) {
  const program = ts.createProgram(files, {
    strict: true,
    noEmit: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.Preserve,
    allowImportingTsExtensions: true,
    ...options,
  });
  return program.getSourceFiles().filter(({ fileName }) => !fileName.includes("/node_modules/"))
    .flatMap((file) => program.getSemanticDiagnostics(file))
    .map(({ file, start, code, messageText }) => ({
      code,
      path: relative(ROOT, file.fileName),
      line: file.getLineAndCharacterOfPosition(start).line + 1,
      text: ts.flattenDiagnosticMessageText(messageText, " ").slice(0, 100),
    }));
}

Deno.test("the library uses only what Node 20 and src/os/deno-in-node.ts have", () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(
    `${folder.path}/deno.d.ts`,
    `declare const Deno: typeof import("${ROOT}/src/os/deno-in-node.ts").Deno;
    declare namespace Deno { type FsFile = InstanceType<typeof Deno.FsFile> }`,
  );
  const lacking = compile([`${ROOT}/mod.ts`, `${folder.path}/deno.d.ts`], {
    lib: ["lib.es2023.d.ts"],
    types: ["node"],
    typeRoots: [`${ROOT}/node_modules/@types`],
  }).filter(({ code, path, text }) => MISSING.includes(code) && !GUARDED[path]?.test(text));
  assert.deepEqual(lacking.map(({ path, line, text }) => `${path}:${line}: ${text}`), []);
});

Deno.test("the declarations stand alone, and have every export", () => {
  using folder = tempFolder();
  Deno.writeTextFileSync(`${folder.path}/mod.d.ts`, declarations(`${ROOT}/mod.ts`));
  Deno.writeTextFileSync(
    `${folder.path}/use.ts`,
    `export { ${Object.keys(library)} } from "./mod";`,
  );
  assert.deepEqual(compile([`${folder.path}/use.ts`], { lib: ["lib.es2022.d.ts"], types: [] }), []);
});

/** Runs in both runtimes, in a folder that has the files that it names. */
async function exercise({ buildFirmware, createCards, decodeLog }, folder) {
  const seen = [];
  const refusal = (options) => {
    try {
      createCards(options)[Symbol.dispose]();
    } catch ({ name, code, message }) {
      seen.push([name, code, message.replace(folder, "")]);
    }
  };
  const state = `${folder}/state-${"Deno" in globalThis}`;
  const cards = createCards({ state, like: `${folder}/report`, seed: 7 });
  const pf = cards.pf();
  await pf.write("fwlog/modules/all", "verbose");
  await pf.write("fwlog/enable", "1");
  await pf.write("nvm/update", buildFirmware({ set: { "fw.psid.api": "5.00" } }));
  cards.advance(1000);
  seen.push(decodeLog(await pf.read("fwlog/data")), await pf.readText("info"), pf.list());
  refusal({ state });
  seen.push(seen.pop()[1]);
  cards[Symbol.dispose]();
  for (
    const options of [{ state }, ...["xz", "zst"].map((f) => ({ firmwarePath: `${folder}/${f}` }))]
  ) {
    const again = createCards(options);
    seen.push(await again.pf().readText("info"));
    again[Symbol.dispose]();
  }
  refusal({ like: `${folder}/none` });
  refusal({ flashImage: folder });
  refusal({ firmwarePath: `${folder}/report` });
  return seen;
}

Deno.test("the build for Node gives what the sources give in Deno", async () => {
  using folder = tempFolder();
  const { path } = folder;
  await bundle(["mod.ts"], { root: ROOT, into: path, runtime: "node" });
  Deno.writeFileSync(`${path}/ice.pkg`, buildDdp({ ...DEFAULT_VERSIONS, "fw.app": "1.3.99.0" }));
  Deno.writeTextFileSync(
    `${path}/use.js`,
    `import * as library from "./dist/node/mod.js";
    console.log(JSON.stringify(await (${exercise})(library, process.cwd())));`,
  );
  const inNode = await ok(
    `echo '{"type":"module"}' >package.json; mkdir -p {xz,zst}/intel/ice/ddp
    xz -C crc32 <ice.pkg >xz/intel/ice/ddp/ice.pkg.xz; zstd -q ice.pkg -o zst/intel/ice/ddp/ice.pkg.zst
    printf 'driver: ice\\nfirmware-version: 4.20 0x80017785 1.3346.0\\n' >report; node use.js`,
    { cwd: path },
  );
  assert.deepEqual(JSON.parse(inNode), await exercise(library, path));
  assert.match(inNode, /4\.20.*"EBUSY".*5\.00.*1\.3\.99\.0.*1\.3\.99\.0.*ENOENT.*EISDIR.*ENOTDIR/);
});

Deno.test("a bundle finds the files and the modules that its sources name by URL", async () => {
  using folder = tempFolder();
  const root = folder.path;
  await ok(
    "mkdir -p src/a; echo found >src/data; echo 'console.log(1 as number)' >src/a/worker.ts",
    {
      cwd: root,
    },
  );
  const build = (source) => {
    Deno.writeTextFileSync(`${root}/src/a/main.ts`, source);
    return bundle(["src/a/main.ts"], { root, into: root, runtime: "deno" });
  };
  await build(`console.log(Deno.readTextFileSync(new URL("../data", import.meta.url)).trim());
    await import(new URL("./worker.ts", import.meta.url).href);`);
  assert.equal(
    await ok(`rm -r src/a; '${Deno.execPath()}' run -R dist/deno/src-a-main.js`, { cwd: root }),
    "found\n1\n",
  );
  Deno.mkdirSync(`${root}/src/a`);
  await assert.rejects(build("console.log(import.meta.dirname);"), /use import\.meta\.url/);
});

Deno.test("in Node, a copy that was not packed says what to do", async () => {
  const script = `import { ${Object.keys(library)} } from "icefs"`;
  const { err } = await sh(`node --input-type=module -e '${script}'`, { cwd: ROOT });
  assert.match(err, /Error: this copy of icefs has no built library: run "npm pack"/);
});
