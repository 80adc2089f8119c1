/** From typing a command to its end, or to a mount's first answer. */

import {
  compare,
  ICEFS,
  interleaved,
  ROUNDS,
  run,
  scratch,
  startIcefs,
  timeMs,
} from "./harness.ts";

const BESIDE = { unit: "ms", beside: "empty `deno run`" };

function emptyDenoMs(): number {
  Deno.writeTextFileSync(`${scratch}/empty.ts`, "");
  return timeMs(() => run([Deno.execPath(), "run", "empty.ts"], { cwd: scratch }));
}

function runMs(...words: string[]): () => number {
  return () => timeMs(() => run([ICEFS, "run", ...words], { cwd: scratch }));
}

export async function start(): Promise<void> {
  const [empty, mount, nothing, reading] = await interleaved(ROUNDS, [
    emptyDenoMs,
    async () => {
      await using server = startIcefs();
      return server.readyMs;
    },
    runMs("--", "true"),
    runMs("--", "devlink", "dev", "info"),
  ]);
  compare("start to first read", [mount, empty], { ...BESIDE, atMost: 4 });
  compare("`icefs run -- true`", [nothing, empty], { ...BESIDE, atMost: 3.5 });
  compare("`icefs run -- devlink dev info`", [reading, empty], BESIDE);
}

export async function kernelStart(): Promise<void> {
  const times = await interleaved(ROUNDS, [runMs("--kernel", "--", "true"), emptyDenoMs]);
  compare("`icefs run --kernel -- true`", times, { ...BESIDE, atMost: 20 });
}
