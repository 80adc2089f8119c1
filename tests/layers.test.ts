/** The rules of docs/architecture.md. */

import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./support/shell.ts";

/** What each place may import besides itself and src/base. The first entry that matches a file holds. */
const MAY_IMPORT = {
  "src/base/": [],
  "src/adminq/": [],
  "src/formats/": [],
  "src/os/": [],
  "src/firmware/": ["src/adminq/", "src/formats/"],
  "src/driver/": ["src/adminq/", "src/formats/"],
  "src/host/": ["src/adminq/", "src/formats/", "src/firmware/", "src/driver/"],
  "fs/fuse/": ["fs/node.ts", "fs/open-file.ts", "src/os/"],
  "fs/sim.ts": ["fs/", "src/adminq/", "src/driver/", "src/firmware/", "type src/host/machine.ts"],
  "fs/": ["src/adminq/", "src/formats/", "src/driver/", "type src/host/machine.ts"],
  "src/serve/": ["fs/", "src/os/", "src/host/"],
  "src/sandbox/": [
    "fs/",
    "src/adminq/",
    "src/formats/",
    "src/driver/",
    "src/os/",
    "src/host/",
    "src/serve/",
    "src/entry/command.ts",
  ],
  "src/capture/": ["src/formats/", "src/host/files.ts"],
  "src/library/": ["fs/", "src/formats/", "src/host/", "type src/driver/trace.ts"],
  "src/cli/": ["src/", "package.json"],
  "src/entry/": ["src/"],
  "mod.ts": ["src/library/", "type src/"],
};

const sources = new Map(
  globSync(["mod.ts", "{src,fs}/**/*.ts"], { cwd: ROOT }).map((
    file,
  ) => [file, Deno.readTextFileSync(`${ROOT}/${file}`)]),
);
const withoutComments = (source) => source.replace(/\/\*\*.*?\*\//gs, "");

Deno.test("each layer imports only what lies below it", () => {
  assert(sources.size > 100);
  const breaches = [...sources].flatMap(([file, source]) => {
    const [own, others] = Object.entries(MAY_IMPORT).find(([place]) => file.startsWith(place));
    const imports = withoutComments(source).matchAll(
      /(?:(?:import|export) (type )?[^;"]*? from |import\()"(\.[^"]+)"/g,
    );
    return [...imports].map(([, type = "", path]) => [type, join(dirname(file), path)])
      .filter(([type, path]) =>
        ![own, "src/base/", ...others].some((place) =>
          path.startsWith(place) || (type + path).startsWith(place)
        )
      )
      .map(([, path]) => `${file} imports ${path}`);
  });
  assert.deepEqual(breaches, []);
});

Deno.test("driver and firmware do no I/O, and have no clock or random source of their own", () => {
  const impure = [...sources].filter(([file, source]) =>
    /^src\/(base|adminq|formats|firmware|driver)\//.test(file) &&
    /\b(Deno\.|Date\b|performance\.|Math\.random|setTimeout|console\.|"node:)/.test(
      withoutComments(source),
    )
  );
  assert.deepEqual(impure.map(([file]) => file), []);
});

Deno.test("every exported function, class and constant is used by another file", () => {
  const users = [
    ...sources,
    ...globSync("{tests,bench}/**/*.ts", {
      cwd: ROOT,
      exclude: (path) => path.includes("node_modules"),
    }).map((file) => [file, Deno.readTextFileSync(`${ROOT}/${file}`)]),
  ];
  const unused = [...sources].flatMap(([file, source]) =>
    [...source.matchAll(/^export (?:async )?(?:function\*?|class|const) (\w+)/gm)]
      .filter(([, name]) =>
        !users.some(([other, text]) => other !== file && new RegExp(`\\b${name}\\b`).test(text))
      )
      .map(([, name]) => `${file}: ${name}`)
  );
  assert.deepEqual(unused, []);
});
