/** Processes that a test has started, and what is left of them. */

import { lines, sh } from "./shell.ts";

export async function descendants(pid) {
  const children = lines((await sh(`pgrep -P ${pid}`)).out).map(Number);
  return [...children, ...(await Promise.all(children.map(descendants))).flat()];
}

export const living = async (pids) =>
  lines((await sh(`ps -o stat=,args= -p ${pids}`)).out).filter((line) => !line.startsWith("Z"));

/** The processes that have this word in their environment. */
export function processesMarked(mark) {
  return [...Deno.readDirSync("/proc")].filter(({ name }) => {
    try {
      return /^\d+$/.test(name) && Deno.readTextFileSync(`/proc/${name}/environ`).includes(mark);
    } catch {
      return false;
    }
  });
}

export const residentMegabytes = (pid) =>
  /VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))[1] / 1000;

/** The medians of the second and the last quarter: the first is the warm-up. */
export function earlyAndLate(samples) {
  const quarter = samples.length / 4;
  const median = (i) =>
    samples.slice(i * quarter, (i + 1) * quarter).sort((a, b) => a - b)[quarter >> 1];
  return [median(1), median(3)];
}
