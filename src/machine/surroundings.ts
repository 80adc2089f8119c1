import { Clock } from "../base/clock.ts";
import { reasonOf } from "../base/errors.ts";
import type { Surroundings } from "./slots.ts";
import { tell } from "../os/libc.ts";

/** Real time, counted on from `startUs`, and standard error. */
export function liveSurroundings(startUs = 0): Surroundings {
  const offsetUs = startUs - performance.now() * 1000;
  return {
    clock: new Clock(() => performance.now() * 1000 + offsetUs),
    notice: tell,
    onBug: (error) => tell(`internal error: ${reasonOf(error)}`),
  };
}

/** With the host's uptime as its start, `dmesg -T` shows the right time of day. */
export function uptimeUs(): number {
  return parseFloat(Deno.readTextFileSync("/proc/uptime")) * 1e6;
}
