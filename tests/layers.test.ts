/** The rules of docs/architecture.md. */

import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./support/shell.ts";

/** What each place may import besides itself and src/base. The first entry that matches a file holds. */
const MAY_IMPORT = {
  "src/base/": [],
  "src/protocol/": ["src/formats/"],
  "src/formats/": [],
  "src/netlink/": ["src/formats/"],
  "src/os/": [],
  "src/paste/": ["src/formats/", "src/netlink/", "src/os/"],
  "src/card/": ["src/protocol/", "src/formats/"],
  "src/driver/": ["src/protocol/", "src/formats/", "src/netlink/"],
  "src/machine/": [
    "src/protocol/",
    "src/formats/",
    "src/paste/",
    "src/card/",
    "src/driver/",
    "src/os/",
  ],
  "fs/fuse/": ["fs/node.ts", "fs/open-file.ts", "src/os/"],
  "fs/mount.ts": ["fs/", "src/os/", "src/machine/"],
  "fs/": [
    "src/protocol/",
    "src/formats/",
    "src/netlink/",
    "src/card/",
    "src/driver/",
    "type src/machine/",
    "src/machine/host-side.ts",
    "src/machine/bridge-places.ts",
  ],
  "src/report/": ["src/protocol/", "src/formats/", "src/card/", "src/os/", "type src/machine/"],
  "src/sweep/": [
    "fs/fuse/mountpoint.ts",
    "src/protocol/",
    "src/card/",
    "src/os/",
    "src/machine/",
    "src/report/",
    "src/run/",
  ],
  "src/run/": [
    "fs/",
    "src/report/",
    "src/protocol/",
    "src/formats/",
    "src/netlink/",
    "src/card/",
    "src/driver/",
    "src/os/",
    "src/machine/",
  ],
  "src/capture/": ["src/formats/", "src/paste/", "src/os/"],
  "src/inspect/": ["src/formats/", "src/paste/", "src/machine/"],
  "src/library/": ["fs/", "src/formats/", "src/machine/", "src/os/", "type src/"],
  "src/cli/": ["src/", "fs/mount.ts", "package.json"],
  "mod.ts": ["src/library/", "type src/"],
};

const sources = new Map(
  globSync(["mod.ts", "{src,fs}/**/*.ts"], { cwd: ROOT }).map((
    file,
  ) => [file, Deno.readTextFileSync(`${ROOT}/${file}`)]),
);
const withoutComments = (source) => source.replace(/\/\*\*.*?\*\//gs, "");

function importsOf(file) {
  const imports = withoutComments(sources.get(file) ?? "").matchAll(
    /(?:(?:import|export) (type )?[^;"]*? from |import\()"(\.[^"]+)"/g,
  );
  return [...imports].map(([, type = "", path]) => [type, join(dirname(file), path)]);
}

Deno.test("no import goes in a circle, not even that of a type", () => {
  const done = new Set();
  const circles = [];
  function visit(file, way) {
    if (way.includes(file)) circles.push([...way.slice(way.indexOf(file)), file].join(" > "));
    else if (!done.has(file)) {
      for (const [, path] of importsOf(file)) visit(path, [...way, file]);
      done.add(file);
    }
  }
  for (const file of sources.keys()) visit(file, []);
  assert.deepEqual(circles, []);
});

Deno.test("each layer imports only what lies below it", () => {
  assert(sources.size > 100);
  const breaches = [...sources].flatMap(([file]) => {
    const [own, others] = Object.entries(MAY_IMPORT).find(([place]) => file.startsWith(place));
    return importsOf(file)
      .filter(([type, path]) =>
        ![own, "src/base/", ...others].some((place) =>
          path.startsWith(place) || (type + path).startsWith(place)
        )
      )
      .map(([, path]) => `${file} imports ${path}`);
  });
  assert.deepEqual(breaches, []);
});

Deno.test("driver and card do no I/O, and have no clock or random source of their own", () => {
  const impure = [...sources].filter(([file, source]) =>
    /^src\/(base|protocol|formats|netlink|card|driver)\//.test(file) &&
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
