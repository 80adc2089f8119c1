/** `npm run bench -- [PART...]`: prints the table of docs/performance.md. */

import { cards } from "./cards.ts";
import { ROOT, run, scratch } from "./harness.ts";
import { kernelBuild } from "./kernel-build.ts";
import { capture, decode } from "./logs.ts";
import { kernelFlash, nvm } from "./nvm.ts";
import { oneCore, requests } from "./requests.ts";
import { kernelStart, start } from "./start.ts";
import { sweep } from "./sweep.ts";

const USUAL = {
  requests,
  "one-core": oneCore,
  start,
  "kernel-start": kernelStart,
  cards,
  nvm,
  "kernel-flash": kernelFlash,
  sweep,
  decode,
  capture,
};
const ALL = new Map(Object.entries({ ...USUAL, "kernel-build": kernelBuild }));

function compile(name: string, ...flags: string[]): void {
  run(["cc", "-O2", "-o", `${scratch}/${name}`, `${ROOT}bench/${name}.c`, ...flags]);
}

async function measure(names: string[]): Promise<void> {
  compile("client");
  compile("baseline", "-D_FILE_OFFSET_BITS=64", "-lfuse3");
  console.log("| work | median | goal | |\n|---|---|---|---|");
  for (const name of names) await ALL.get(name)!();
}

try {
  const unknown = Deno.args.find((name) => !ALL.has(name));
  if (unknown === undefined) await measure(Deno.args.length > 0 ? Deno.args : Object.keys(USUAL));
  else {
    console.error(`There is no part "${unknown}". The parts are ${[...ALL.keys()].join(", ")}.`);
    Deno.exitCode = 2;
  }
} finally {
  Deno.removeSync(scratch, { recursive: true });
}
