/** A timeline cut down to what a person can read. */

import type { TimelineEvent } from "./format.ts";

export interface Row {
  readonly event: TimelineEvent;
  /** How often it came in a row. */
  times: number;
  /** The firmware's messages from then until the next row. */
  readonly log: TimelineEvent[];
}

export function seconds(us: number): string {
  return (us / 1e6).toFixed(3);
}

export function rowsOf(timeline: readonly TimelineEvent[]): Row[] {
  const rows: Row[] = [];
  for (const event of timeline) {
    const last = rows.at(-1);
    const isRepeat = last?.log.length === 0 &&
      (["address", "kind", "text", "error"] as const).every((key) =>
        last.event[key] === event[key]
      );
    if (isRepeat) last.times++;
    else if (event.kind === "firmware" && last) last.log.push(event);
    else rows.push({ event, times: 1, log: [] });
  }
  return rows;
}

/** Keeps `limit` rows at each end, and as many faults between. A number stands for those left out. */
export function abridged(rows: readonly Row[], limit: number): (Row | number)[] {
  const kept: (Row | number)[] = [];
  let faults = 0;
  rows.forEach((row, i) => {
    const last = kept.at(-1);
    const isAtEnd = i < limit || i >= rows.length - limit;
    if (isAtEnd || (row.event.injected && faults++ < limit)) kept.push(row);
    else if (typeof last === "number") kept[kept.length - 1] = last + 1;
    else kept.push(1);
  });
  return kept;
}
