/** `adminq/`: what driver and firmware have said to each other. */

import type { Trace } from "../src/card/trace.ts";
import { attribute, type Scope } from "./attribute.ts";
import { directory, type DirectoryNode } from "./node.ts";

/** `driverStats` has the counts that only a driver can know. */
export function adminqDirectory(
  trace: Trace,
  { scope, driverStats }: { scope: Scope; driverStats?: () => Record<string, number> },
): DirectoryNode {
  function stats(): string {
    const { receive_overflows, unknown_commands, ...first } = trace.stats;
    const all = { ...first, ...driverStats?.(), receive_overflows, unknown_commands };
    return Object.entries(all).map(([name, value]) => `${name} ${value}\n`).join("");
  }
  return directory({
    trace: () =>
      attribute(scope, {
        read: () => trace.entries().map((entry) => `${JSON.stringify(entry)}\n`).join(""),
        clear: () => trace.clear(),
      }),
    stats: () => attribute(scope, { read: stats }),
  });
}
