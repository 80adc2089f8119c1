/** The manual, as it is in the package. */

import assert from "node:assert/strict";
import { existsSync, globSync } from "node:fs";
import { dirname, join } from "node:path";
import manifest from "../package.json" with { type: "json" };
import { ROOT } from "./support/shell.ts";

const read = (path) => Deno.readTextFileSync(`${ROOT}/${path}`);
const withoutCode = (text) => text.replace(/^```.*?^```/gms, "");
const isPacked = (path) =>
  [...manifest.files, "README.md", "LICENSE"].some((entry) => `${path}/`.startsWith(`${entry}/`));
const anchorsOf = (path) =>
  [...withoutCode(read(path)).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
  );
const PAGES = globSync(["README.md", "{docs,examples,kernel}/**/*.md"], { cwd: ROOT });
const linksOf = (page) =>
  [...withoutCode(read(page)).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map((
    [, path, anchor],
  ) => ({
    target: path === "" ? page : join(dirname(page), path),
    anchor,
  }));

Deno.test("every link leads to a packed file, and to a heading that it has", () => {
  const broken = PAGES.flatMap((page) =>
    linksOf(page).filter(({ target, anchor }) =>
      !existsSync(`${ROOT}/${target}`) || !isPacked(target) ||
      (anchor && !anchorsOf(target).includes(anchor))
    ).map(({ target, anchor }) => `${page}: ${target}#${anchor}`)
  );
  assert.deepEqual(broken, []);
});

Deno.test("the README links every page of the manual", () => {
  const linked = linksOf("README.md").map(({ target }) => target);
  assert.deepEqual(PAGES.filter((page) => page.startsWith("docs/") && !linked.includes(page)), []);
});
