/** Reports in files: JSON, or a page that holds it. */

import { utf8 } from "../base/bytes.ts";
import { IcefsError, quote, withContext } from "../base/errors.ts";
import { ACCESS, canAccess, check, cText, libc } from "../os/libc.ts";
import { FORMAT, parseRunReport, type Report, type ReportContent } from "./format.ts";
import { DATA_END, DATA_START, PAGE_START, reportPage } from "./page.ts";

const SNIFFED_BYTES = 200;

/** Refuses a place that cannot take a file, before the work whose result it is to hold. */
export function checkWritable(path: string): void {
  const exists = canAccess(path);
  if (path === "" || path.endsWith("/") || (exists && Deno.statSync(path).isDirectory)) {
    throw new IcefsError("EISDIR", `cannot write ${quote(path)}: give the name of a file`);
  }
  const folder = `${path.replace(/[^/]*$/, "")}.`;
  check(libc.access(cText(exists ? path : folder), ACCESS.WRITE), `write ${quote(path)}`);
}

export function writeResult(path: string, text: string): void {
  withContext(`cannot write ${quote(path)}`, () => Deno.writeFileSync(path, utf8(text)));
}

/** With each event on a line of its own, for grep. */
function reportJson(report: Report): string {
  return `${JSON.stringify(report).replaceAll('{"time_us":', '\n{"time_us":')}\n`;
}

export function writeReport(path: string, content: ReportContent): void {
  const report = { ...FORMAT, ...content };
  writeResult(path, /\.html?$/i.test(path) ? reportPage(report) : reportJson(report));
}

/** PowerShell saves what it is piped as UTF-16. */
function textOf(bytes: Uint8Array): string {
  return new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8").decode(bytes);
}

/** A tool such as `jq -S` may have moved the first field. */
export function isRunReport(bytes: Uint8Array): boolean {
  const start = textOf(bytes.subarray(0, SNIFFED_BYTES)).replaceAll("\r", "");
  if (start.startsWith(PAGE_START)) return true;
  return /^\s*\{/.test(start) && new RegExp(`"format":\\s*"${FORMAT.format}"`).test(textOf(bytes));
}

export function decodeRunReport(bytes: Uint8Array): Report {
  const text = textOf(bytes);
  if (!text.startsWith("<")) return parseRunReport(text);
  const start = text.lastIndexOf(DATA_START) + DATA_START.length;
  return parseRunReport(text.slice(start, text.indexOf(DATA_END, start)));
}
