import type { Driver } from "../src/driver/driver.ts";
import { attribute, scopeOf } from "./attribute.ts";
import { directory, type DirectoryNode } from "./node.ts";

/** `adminq/`: what driver and firmware have said to each other. */
export function adminqDirectory(driver: Driver): DirectoryNode {
  const scope = scopeOf(driver);
  const { trace } = driver.device;
  return directory({
    trace: () =>
      attribute(scope, {
        read: () => trace.entries().map((entry) => `${JSON.stringify(entry)}\n`).join(""),
        clear: () => trace.clear(),
      }),
    stats: () =>
      attribute(scope, {
        read: () =>
          Object.entries(trace.stats).map(([name, value]) => `${name} ${value}\n`).join(""),
      }),
  });
}
