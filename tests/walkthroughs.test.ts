/** Each job's page works as typed, and its commands print what the page says. */

import assert from "node:assert/strict";
import { LONG, mountTest } from "./support/needs.ts";
import { ok, ROOT, tempFolder } from "./support/shell.ts";

/** An `sh` block is one step. In a `console` block each `$` line is one, with its output below it. */
function stepsOf(page) {
  const text = Deno.readTextFileSync(`${ROOT}/docs/${page}`);
  return [...text.matchAll(/^```(sh|console)\n(.*?)^```/gms)].flatMap(([, kind, block]) =>
    kind === "sh" ? [{ script: block }] : block.split(/^\$ /m).slice(1).map((step) => {
      const [script, shown] = step.split(/\n(.*)/s);
      return { script, shown };
    })
  );
}

/** `...` stands for any text, and a log's time stamp for any other. */
function patternOf(shown) {
  const literal = (text) =>
    text.split(/\[ *\d+\.\d{6}\]/).map(RegExp.escape).join("\\[[ \\d.]+\\]");
  return new RegExp(`^${shown.split(/^\.\.\.\n|\.\.\./m).map(literal).join(".*")}$`, "s");
}

for (const page of ["capture.md", "update.md", "customer-card.md"]) {
  mountTest(`the steps of ${page} work as typed`, async () => {
    using folder = tempFolder();
    // The sweeps take minutes.
    const steps = stepsOf(page).filter(({ script }) => LONG || !script.startsWith("icefs sweep"));
    assert(steps.length > 4);
    let variables = "";
    for (const { script, shown } of steps) {
      // Into a file, since a mount in the background would keep a pipe open.
      const out = await ok(`${variables}trap 'cat out' EXIT\n{\n${script}\n} >out 2>&1`, {
        cwd: folder.path,
      });
      if (shown !== undefined) assert.match(out, patternOf(shown));
      variables += script.match(/^\w+=.*\n/gm)?.join("") ?? "";
    }
  });
}
