/** Adds `dist/` to an unpacked package, and points its manifest there. */

import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.ts";
import { declarations } from "./declarations.ts";

const EXPORTS = {
  types: "./dist/mod.d.ts",
  deno: "./dist/deno/mod.js",
  default: "./dist/node/mod.js",
};

const root = fileURLToPath(new URL("../..", import.meta.url));
const [into] = Deno.args;

await bundle(["mod.ts"], { root, into, runtime: "deno" });
await bundle(["mod.ts"], { root, into, runtime: "node" });
Deno.writeTextFileSync(`${into}/${EXPORTS.types}`, declarations(`${root}mod.ts`));

const manifest = JSON.parse(Deno.readTextFileSync(`${root}package.json`));
// The scripts and their tools are the checkout's.
const { scripts: _, devDependencies: __, ...kept } = manifest;
// Only a copy that has no bundle needs it.
delete kept.dependencies.esbuild;
const packed = { ...kept, exports: EXPORTS, types: EXPORTS.types, files: [...kept.files, "dist"] };
Deno.writeTextFileSync(`${into}/package.json`, `${JSON.stringify(packed, null, 2)}\n`);
