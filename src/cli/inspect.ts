/** `icefs inspect`. */

import { escapeBytes, MAX_FILE_BYTES } from "../base/bytes.ts";
import { quote, withContext } from "../base/errors.ts";
import {
  describe,
  describeState,
  type Description,
  isDescribable,
  type Value,
} from "../inspect/describe.ts";
import { describeReport, reportLines } from "../inspect/report.ts";
import { isFolder, isReport, readUnpacked, sourcesIn } from "../machine/report-files.ts";
import { readStateFolder } from "../machine/state-folder.ts";
import { print, warn } from "../os/output.ts";
import { parseReport, type Source } from "../paste/report.ts";
import { decodeRunReport, isRunReport } from "../report/file.ts";
import { runReportLines } from "../report/text.ts";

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

interface Found {
  readonly json: object;
  lines(): string[];
}

function described(description: Description): Found {
  return { json: description, lines: () => outline(description) };
}

function pasted(sources: Source[]): Found {
  const report = parseReport(sources);
  return { json: describeReport(report), lines: () => reportLines(report) };
}

function examine(path: string): Found {
  if (isFolder(path)) {
    const stored = readStateFolder(path);
    if (stored.size > 0) return described(describeState(stored));
    return pasted(sourcesIn({ folder: path }, warn));
  }
  const bytes = readUnpacked(path, MAX_FILE_BYTES);
  if (isRunReport(bytes)) {
    const report = decodeRunReport(bytes);
    return { json: report, lines: () => runReportLines(report) };
  }
  if (isDescribable(bytes) || !isReport(bytes)) return described(describe(bytes));
  const context = `its ${bytes.length} bytes are no PLDM package, no DDP package and no flash dump`;
  const sources = sourcesIn(bytes, warn);
  return withContext(`${context}, and as a report`, () => pasted(sources));
}

export function inspect(path: string, { json }: { json?: boolean }): void {
  const found = withContext(`cannot inspect ${quote(path)}`, () => examine(path));
  print(`${json ? JSON.stringify(found.json, null, 2) : found.lines().join("\n")}\n`);
}
