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
