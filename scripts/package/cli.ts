/**
 * `cli.ts FOLDER`: bundles the command line and each program that it starts. From their sources
 * they take twice as long to start. FOLDER is two levels below a copy of the package, in which the
 * bundles find all other files.
 */

import { fileURLToPath } from "node:url";
import * as esbuild from "esbuild";
import { bundleName, keepUrls } from "./bundle.ts";

const MAIN = "src/cli/main.ts";
/** An icefs that is running may still load parts of an earlier build. */
const KEEP_OLD_MS = 24 * 3600 * 1000;
/**
 * Deno stores V8's compiled code only once its event loop turns, and our programs exit or exec before
 * that. This is the cheapest turn: a timer would load Node's modules.
 */
const STORE_CODE_CACHE = 'await import(String("data:text/javascript,"));';

const root = fileURLToPath(new URL("../..", import.meta.url));

const commanderBuiltins: esbuild.Plugin = {
  name: "commander-builtins",
  setup(build): void {
    const ours = 'require("./scripts/package/commander-builtins.ts")';
    build.onResolve(
      { filter: /^node:/ },
      ({ path, kind }) => kind === "require-call" ? { path, namespace: "commander" } : undefined,
    );
    build.onLoad({ filter: /./, namespace: "commander" }, ({ path }) => ({
      contents: `module.exports = ${ours}${path === "node:events" ? "" : `.lazyModule("${path}")`}`,
      resolveDir: root,
    }));
  },
};

/** By file name. What a program imports only on demand is a part of its own. */
async function bundleProgram(
  source: string,
  onProgram: (source: string) => void,
): Promise<[string, string][]> {
  const { outputFiles } = await esbuild.build({
    absWorkingDir: root,
    entryPoints: [{ in: source, out: bundleName(source) }],
    outdir: "/",
    write: false,
    bundle: true,
    splitting: true,
    minify: true,
    format: "esm",
    platform: "node",
    logLevel: "silent",
    plugins: [keepUrls(root, onProgram), commanderBuiltins],
  });
  // At each start Deno would read every part whose name it can see, needed or not.
  return outputFiles.map(({ path, text }) => [
    path.slice(1),
    (path === `/${bundleName(source)}.js` ? STORE_CODE_CACHE : "") +
    text.replace(/\bimport\(("\.\/[^"]+")\)/g, "import(String($1))"),
  ]);
}

async function bundleAll(): Promise<Map<string, string>> {
  const sources = new Set([MAIN]);
  const files: [string, string][] = [];
  try {
    for (const source of sources) {
      files.push(...await bundleProgram(source, (other) => sources.add(other)));
    }
  } finally {
    await esbuild.stop();
  }
  return new Map(files);
}

const [folder] = Deno.args;
const startedAt = new Date();
const files = await bundleAll();
const main = `${bundleName(MAIN)}.js`;

Deno.mkdirSync(folder, { recursive: true });
// Others may be starting, so each file appears whole. The main one is last, and its time tells
// bin/icefs which changes all of them have.
for (const name of [...[...files.keys()].filter((name) => name !== main), main]) {
  Deno.writeTextFileSync(`${folder}/unfinished`, files.get(name)!);
  Deno.utimeSync(`${folder}/unfinished`, startedAt, startedAt);
  Deno.renameSync(`${folder}/unfinished`, `${folder}/${name}`);
}
for (const { name } of [...Deno.readDirSync(folder)]) {
  const ageMs = Number(startedAt) - Number(Deno.statSync(`${folder}/${name}`).mtime);
  if (ageMs > KEEP_OLD_MS) Deno.removeSync(`${folder}/${name}`);
}
