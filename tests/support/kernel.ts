/** Scripts in a guest, on Linux's own driver. */

import assert from "node:assert/strict";
import { finish, ICEFS, start, text } from "./shell.ts";

/** Built beforehand, since a first run would take longer than a test may. */
let built;

export function kernelTest(name, fn) {
  Deno.test({
    name,
    ignore: Deno.build.arch !== "x86_64" && !Deno.env.get("CI"),
    async fn(t) {
      const { success, stderr } = await (built ??= start([ICEFS, "kernel", "build"]).output());
      assert(success, text(stderr));
      await fn(t);
    },
  });
}

/** Runs bash. `cards` are options of `icefs run`, and the rest those of `start`, such as `cwd`. */
export function inGuest(script, { cards = [], ...options } = {}) {
  return finish(start([ICEFS, "run", "--kernel", ...cards, "--", "bash", "-c", script], options));
}

/** The output of a script in which nothing may fail. */
export async function okInGuest(script, options) {
  const { code, out, err } = await inGuest(`set -eo pipefail\n${script}`, options);
  assert.equal(code, 0, `${script}\n${out}${err}`);
  return out;
}

/** Runs named scripts in one boot, in order and in one shell, and gives each one's output by name. */
export async function partsInGuest(parts, options) {
  const script = Object.values(parts).join("\nprintf '\\036'\n");
  const outputs = (await okInGuest(script, options)).split("\x1e");
  return Object.fromEntries(Object.keys(parts).map((name, i) => [name, outputs[i]]));
}
