/** Tests that need something of the machine. In CI, lacking it is a failure. */

import { spawnSync } from "node:child_process";

const succeeds = (script) => spawnSync("sh", ["-c", script]).status === 0;
const inCi = Boolean(Deno.env.get("CI"));

function testWith(available, what) {
  return (name, fn) =>
    Deno.test({
      name,
      ignore: !available && !inCi,
      fn(t) {
        if (!available) throw new Error(`this test needs ${what}`);
        return fn(t);
      },
    });
}

const hasFuse = succeeds(": <>/dev/fuse");
export const mountTest = testWith(hasFuse, "/dev/fuse");
export const rootTest = testWith(hasFuse && Deno.uid() === 0, "/dev/fuse and root");

/** Other people's files, which are no part of the project: their tests exist only where they do. */
export const SAMPLES = Deno.env.get("ICEFS_SAMPLES");

export const LONG = Boolean(Deno.env.get("ICEFS_LONG"));
export const SEED = Number(Deno.env.get("ICEFS_SEED") ?? 1);
