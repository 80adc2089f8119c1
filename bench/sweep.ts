/** What a point of a sweep costs, beside a clean run of the same script. */

import { buildFirmware } from "../mod.ts";
import { ICEFS, interleaved, PF, report, ROOT, run, scratch, timeMs } from "./harness.ts";

const CLEAN_RUNS = 5;
const GOAL = 0.6;

/** The sweep's start and its clean runs count too. */
export async function sweep(): Promise<void> {
  Deno.writeFileSync(`${scratch}/old.bin`, buildFirmware());
  Deno.writeFileSync(`${scratch}/new.bin`, buildFirmware({ set: { "fw.psid.api": "5.00" } }));
  const command = [
    "--quiet",
    "--",
    `${ROOT}examples/update-with-rollback.sh`,
    PF,
    "new.bin",
    "old.bin",
  ];
  const [runMs] = await interleaved(CLEAN_RUNS, [
    () => timeMs(() => run([ICEFS, "run", ...command], { cwd: scratch })),
  ]);
  let points = 0;
  const pointMs = timeMs(() => {
    const words = [ICEFS, "sweep", "--jobs", "2", "--json", ...command];
    ({ points } = JSON.parse(run(words, { cwd: scratch })));
  }) / points;
  report(
    `a point of the example's sweep, which has ${points}`,
    `${pointMs.toFixed(0)} ms; a clean run ${runMs.toFixed(0)} ms: ${(pointMs / runMs).toFixed(2)}`,
    `at most ${GOAL}`,
    pointMs <= GOAL * runMs,
  );
}
