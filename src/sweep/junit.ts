/** A sweep's results as JUnit XML: a test for each point, and a failure for each finding. */

import { counted } from "../base/counting.ts";
import { commandLine } from "../os/output.ts";
import type { RecordedFinding, SweepRecord } from "../report/format.ts";
import { type Markup, markup } from "../report/markup.ts";
import type { Entry } from "./tally.ts";

const START = '<?xml version="1.0" encoding="UTF-8"?>\n';

function failure({ kind, summary, replay, also, run }: RecordedFinding): Markup {
  const more = also.length > 0 ? `\nThe same at ${counted(also.length, "more point")}.` : "";
  const output = run.output ? `\n\nThe end of the output:\n${run.output}` : "";
  return markup`<failure type="${kind}" message="${summary}">${summary}${more}

${replay}${output}</failure>`;
}

function suite(
  { name, cases }: { name: string; cases: readonly Markup[] },
  { failures = 0, errors = 0, skipped = 0, seconds = 0 },
): string {
  const counts = markup`tests="${cases.length}" failures="${failures}" errors="${errors}"`;
  return START + markup`<testsuites ${counts}>
<testsuite name="${name}" ${counts} skipped="${skipped}" time="${seconds.toFixed(3)}">
${cases}</testsuite>
</testsuites>\n`.source;
}

/** `error` is why the sweep did not come to its end, if it did not. */
export function junitXml(
  command: readonly string[],
  { record, entries, error }: { record?: SweepRecord; entries: readonly Entry[]; error?: string },
): string {
  const findings = record?.findings ?? [];
  const own = Map.groupBy(findings, ({ fail }) => fail);
  const causes = new Map(findings.flatMap(({ also, summary }) => also.map((at) => [at, summary])));
  let skipped = 0;
  const cases = entries.map(({ point: { fail, words }, seconds, apart }) => {
    const why = own.has(fail)
      ? undefined
      : apart ?? (causes.has(fail) && `as in: ${causes.get(fail)}`);
    if (why) skipped++;
    return markup`<testcase classname="icefs.sweep" name="${words} [${fail}]" time="${
      seconds.toFixed(3)
    }">${own.get(fail)?.map(failure)}${why && markup`<skipped message="${why}"/>`}</testcase>\n`;
  });
  if (error !== undefined) {
    cases.push(
      markup`<testcase classname="icefs.sweep" name="the sweep"><error message="${
        error.split("\n")[0]
      }">${error}</error></testcase>\n`,
    );
  }
  return suite({ name: `icefs sweep -- ${commandLine(command)}`, cases }, {
    failures: findings.length,
    errors: Number(error !== undefined),
    skipped,
    seconds: entries.reduce((sum, { seconds }) => sum + seconds, 0),
  });
}
