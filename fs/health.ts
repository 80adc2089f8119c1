/** `health/`: what `devlink health` tells of each reporter. */

import type { Driver } from "../src/driver/driver.ts";
import type { Findings, Reporter } from "../src/driver/health/reporters.ts";
import { attribute, type Scope, scopeOf } from "./attribute.ts";
import { directory, type DirectoryNode } from "./node.ts";

function format(findings: Findings): string {
  return findings.map(([name, value]) => `${name}: ${value}\n`).join("");
}

function reporterDirectory(scope: Scope, reporter: Reporter): DirectoryNode {
  return directory({
    state: () => attribute(scope, { read: () => reporter.errors > 0 ? "error\n" : "healthy\n" }),
    errors: () => attribute(scope, { read: () => `${reporter.errors}\n` }),
    diagnose: () => attribute(scope, { read: () => format(reporter.diagnose()) }),
    dump: () =>
      attribute(scope, {
        read: () => format(reporter.dump()),
        clear: () => reporter.saved = undefined,
      }),
  });
}

export function healthDirectory(driver: Driver): DirectoryNode {
  return directory(Object.fromEntries((driver.health?.reporters ?? []).map((reporter) => [
    reporter.name,
    () => reporterDirectory(scopeOf(driver), reporter),
  ])));
}
