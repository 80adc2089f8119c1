/** `icefs inspect`. */

import { escapeBytes, MAX_FILE_BYTES } from "../base/bytes.ts";
import { quote, withContext } from "../base/errors.ts";
import { describe, type Description, isDescribable, type Value } from "../inspect/describe.ts";
import { describeReport, reportLines } from "../inspect/report.ts";
import { isFolder, isReport, readUnpacked, sourcesIn } from "../machine/report-files.ts";
import { print, warn } from "../os/output.ts";
import { parseReport, type Report } from "../paste/report.ts";

function isDescription(value: Value): value is Description {
  return typeof value === "object" && !Array.isArray(value);
}

function outline(description: Description): string[] {
  return Object.entries(description).flatMap(([name, value]) => {
    if (isDescription(value)) return [`${name}:`, ...outline(value).map((line) => `  ${line}`)];
    if (!Array.isArray(value) || !value.some(isDescription)) {
      return [`${name}: ${escapeBytes([value].flat().join(" "))}`];
    }
    const items = value.filter(isDescription).flatMap((item) =>
      outline(item).map((line, i) => `  ${i === 0 ? "-" : " "} ${line}`)
    );
    return [`${name}:`, ...items];
  });
}

/** A report, or else what `describe` makes of the file. */
function examine(path: string): { report: Report } | { description: Description } {
  if (isFolder(path)) return { report: parseReport(sourcesIn({ folder: path }, warn)) };
  const bytes = readUnpacked(path, MAX_FILE_BYTES);
  if (isDescribable(bytes) || !isReport(bytes)) return { description: describe(bytes) };
  const context = `its ${bytes.length} bytes are no PLDM package, no DDP package and no flash dump`;
  const sources = sourcesIn(bytes, warn);
  return { report: withContext(`${context}, and as a report`, () => parseReport(sources)) };
}

export function inspect(path: string, { json }: { json?: boolean }): void {
  const found = withContext(`cannot inspect ${quote(path)}`, () => examine(path));
  const description = "report" in found ? describeReport(found.report) : found.description;
  if (json) print(`${JSON.stringify(description, null, 2)}\n`);
  else {print(
      `${("report" in found ? reportLines(found.report) : outline(description)).join("\n")}\n`,
    );}
}
