/** Building the kernel from nothing, in a cache of its own. */

import { ICEFS, report, run, scratch } from "./harness.ts";

const GOAL_MINUTES = 7;

export function kernelBuild(): void {
  // The second line of `times` is that of the children, such as "6m1.5s 0m40.2s".
  const times = run(["bash", "-ec", '"$0" kernel build >/dev/null; times', ICEFS], {
    env: { XDG_CACHE_HOME: `${scratch}/cache`, LC_ALL: "C" },
  }).split("\n")[1];
  const minutes = [...times.matchAll(/(\d+)m([\d.]+)s/g)]
    .reduce((sum, [, whole, seconds]) => sum + Number(whole) + Number(seconds) / 60, 0);
  report(
    "unpack and build the kernel",
    `${minutes.toFixed(1)} CPU-minutes`,
    `at most ${GOAL_MINUTES}`,
    minutes <= GOAL_MINUTES,
  );
}
