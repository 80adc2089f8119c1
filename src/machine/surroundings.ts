import { Clock } from "../base/clock.ts";
import { reasonOf } from "../base/errors.ts";
import type { ReadTemplates } from "./bare-template.ts";
import type { CardOptions } from "./options.ts";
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

/** The readers of pastes take long to load, and only `like` needs them. */
export async function templateReaderFor({ like }: CardOptions): Promise<ReadTemplates | undefined> {
  return like === undefined ? undefined : (await import("./templates.ts")).readTemplates;
}

/** With the host's uptime as its start, `dmesg -T` shows the right time of day. */
export function uptimeUs(): number {
  return parseFloat(Deno.readTextFileSync("/proc/uptime")) * 1e6;
}
