/** What a point of a sweep costs, beside a clean run of the same script. */

import { buildFirmware } from "../mod.ts";
import {
  compare,
  ICEFS,
  interleaved,
  median,
  PF,
  pinnedTo,
  ROOT,
  run,
  scratch,
  timeMs,
} from "./harness.ts";

const CLEAN_RUNS = 5;
const GOAL = 0.6;

/** The sweep's start and its clean runs count too. */
export async function sweep(): Promise<void> {
  Deno.writeFileSync(`${scratch}/old.bin`, buildFirmware());
  Deno.writeFileSync(`${scratch}/new.bin`, buildFirmware({ set: { "fw.psid.api": "5.00" } }));
  // A job is a server and a script, so two jobs would use more cores than two if they could.
  const icefs = [...pinnedTo(2), ICEFS];
  const command = [
    "--quiet",
    "--",
    `${ROOT}examples/update-with-rollback.sh`,
    PF,
    "new.bin",
    "old.bin",
  ];
  const [runMs] = await interleaved(CLEAN_RUNS, [
    () => timeMs(() => run([...icefs, "run", ...command], { cwd: scratch })),
  ]);
  let points = 0;
  const pointMs = timeMs(() => {
    const words = [...icefs, "sweep", "--jobs", "2", "--json", ...command];
    ({ points } = JSON.parse(run(words, { cwd: scratch })));
  }) / points;
  compare(`a point of the example's sweep, which has ${points}`, [[pointMs], [median(runMs)]], {
    unit: "ms",
    beside: "a clean run",
    atMost: GOAL,
  });
}
