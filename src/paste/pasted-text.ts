/** Undoes what terminals, mail programs and editors do to text on its way to us. */

import { fromLatin1, startsWith } from "../base/bytes.ts";
import { IcefsError } from "../base/errors.ts";

export interface Line {
  /** Of the line in the file on which this one starts, from 1. */
  readonly number: number;
  readonly text: string;
}

const MAX_LINES = 1_000_000;
const TERMINAL_WIDTHS = [80, 100, 120, 132];

export function encodingOf(bytes: Uint8Array): string {
  if (startsWith(bytes, [0xff, 0xfe])) return "utf-16le";
  if (startsWith(bytes, [0xfe, 0xff])) return "utf-16be";
  // Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
  const head = bytes.subarray(0, 512);
  const zeros = [0, 0];
  head.forEach((byte, i) => zeros[i % 2] += byte === 0 ? 1 : 0);
  if (zeros[1] > head.length / 4 && zeros[0] < zeros[1] / 8) return "utf-16le";
  return zeros[0] > head.length / 4 && zeros[1] < zeros[0] / 8 ? "utf-16be" : "utf-8";
}

function decode(bytes: Uint8Array, encoding: string): string {
  try {
    return new TextDecoder(encoding, { fatal: encoding === "utf-8" }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

const TERMINAL_CODES =
  // deno-lint-ignore no-control-regex
  /\x1b\[[0-?]{0,32}[ -/]{0,4}[@-~]|\x1b\][^\x07\x1b\n]{0,256}(?:\x07|\x1b\\)|[\0\x1a]/g;

/** Joins each line for which `continues` holds to the next. */
function joined(
  lines: Line[],
  continues: (text: string, next: string) => boolean,
  cut = 0,
): Line[] {
  const result: Line[] = [];
  let parts: string[] = [];
  for (const [i, { text }] of lines.entries()) {
    if (i + 1 < lines.length && continues(text, lines[i + 1].text)) {
      parts.push(text.slice(0, text.length - cut));
    } else {
      result.push({ number: lines[i - parts.length].number, text: parts.join("") + text });
      parts = [];
    }
  }
  return result;
}

/** A line that holds several, as in a mail's source, a JSON string or a web page. */
function splitAt(lines: Line[], breaks: RegExp): Line[] {
  const result: Line[] = [];
  for (const { number, text } of lines) {
    for (const part of text.split(breaks, MAX_LINES + 1)) result.push({ number, text: part });
    if (result.length > MAX_LINES) {
      throw new IcefsError("EFBIG", "it has more than the limit of a million lines");
    }
  }
  return result;
}

/** A mail's source, in which `=` escapes bytes and ends a line that goes on. */
function withoutQuotedPrintable(lines: Line[]): Line[] {
  const sign = /=(20|09|0[AD]=)$|=3D|=C2=A0|^(?=.{73,76}$).*[^=]=$/;
  if (!lines.some(({ text }) => sign.test(text))) return lines;
  const bytesOf = (run: string): Uint8Array =>
    fromLatin1(run.replace(/=(..)/g, (_, digits) => String.fromCharCode(parseInt(digits, 16))));
  // Only what a mailer must escape, since the text around the mail may have `driverversion=1A`.
  const escapes = /(?:=(?:20|09|0A|0D|3D|[89A-F][\dA-F]))+/g;
  return splitAt(
    joined(lines, (text) => /(?<!=)=$/.test(text), 1).map(({ number, text }) => ({
      number,
      text: text.replace(escapes, (run) => decode(bytesOf(run), "utf-8")),
    })),
    /\r?\n/,
  );
}

/** Of syslog, the journal and CI systems. */
const DATE = String.raw`[A-Z][a-z]{2} [ \d]?\d [\d:.]{5,15}|\d{4}-\d\d-\d\dT\S{5,30}`;
/** Of dmesg in its several forms, and of /dev/kmsg. */
const KERNEL_TIME = String
  .raw`(?:<\d>)?\[(?: *\+?\d+\.\d+|\w{3} \w{3} [ \d]?\d [\d:]{8} \d{4})\]|\d+,\d+,\d+,[-c];`;

/** What tools and shells start their lines with. */
const FRESH_START = new RegExp(
  String.raw`^(\s\s|\t|[>$#] |${DATE}|${KERNEL_TIME}|[\w+-]+:( |$)|(\w{4}:)?\w\w:\w\w\.\d |\s*$)`,
);

/** The lines as they were before a terminal broke them at its edge, if it may have. */
function withoutScreenBreaks(lines: Line[]): Line[] | undefined {
  const width = lines.reduce((most, { text }) => Math.max(most, text.length), 0);
  const isBroken = (text: string, next: string): boolean =>
    text.length === width && !FRESH_START.test(next);
  const breaks = lines.filter(({ text }, i) => isBroken(text, lines[i + 1]?.text ?? "")).length;
  const isLikely = width >= 40 && breaks >= (TERMINAL_WIDTHS.includes(width) ? 1 : 2);
  return isLikely ? joined(lines, isBroken) : undefined;
}

/** A JSON array with a string for each line, such as Ansible's `stdout_lines`. */
function withoutStringQuotes(lines: Line[]): Line[] {
  let isInArray = false;
  return lines.map((line) => {
    const text = line.text.trim();
    const inner = isInArray ? /^"((?:[^"\\]|\\.){0,2000})",?$/.exec(text)?.[1] : undefined;
    isInArray = inner !== undefined || text.endsWith("[");
    if (inner === undefined) return line;
    return { ...line, text: inner.replace(/\\(["\\t])/g, (_, c) => c === "t" ? "\t" : c) };
  });
}

const ENTITIES: Readonly<Record<string, string>> = { lt: "<", gt: ">", amp: "&", quot: '"' };

/** Bold, code, HTML, and the links that chat and mail programs make of names such as `fw.app`. */
function withoutMarkup(line: string): string {
  return line
    .replace(/\*\*|`|<\/?(?:p|pre|code|b|strong|em|tt|div|span)(?: [^<>]{0,200})?>/g, "")
    .replace(/&(lt|gt|amp|quot|nbsp|#160);/g, (_, name) => ENTITIES[name] ?? " ")
    .replace(
      /\[([\w.]{1,40})\]\(http[^\s)]{1,80}\)|<http[^\s|>]{1,80}\|([\w.]{1,40})>| ?<http[^\s>]{1,80}>/g,
      "$1$2",
    )
    .replace(/\\(?=[_*[\]<>#-])/g, "");
}

const QUOTING = /^(?:[>|\u2502 ]|[-*+\u2022] )+/;
/** A host and a program. Some stamps have none behind them, but a tool's key of two words. */
const SENDER = String
  .raw`(?![A-Z][a-z]+ (?!kernel:)[a-z]+:|bus info:|logical name:)[^\s:]{1,64} [^\s:]{1,40}:(?: |$)`;
const STAMP = new RegExp(`^(?:(?:${DATE})(?: |$)(?:${SENDER})?)?(?:(?:${KERNEL_TIME}) ?)?`);
/** A remark that someone has put after a value. */
const NOTE = / ?(?:<(?:--|==|<|- |= )|[\u2190\u2b05\u21d0]).*/;

function cleaned(text: string): string {
  if (text === "") return text;
  return withoutMarkup(text)
    .replace(/[\ufeff\u200b-\u200d\u2060\u00ad]/g, "")
    .replace(/[\u201c\u201d]/g, '"')
    .replace(/[\u2010-\u2014\u2212]/g, "-")
    .replaceAll("\uff1a", ":")
    .replace(/\s+/g, " ")
    .replace(QUOTING, "")
    .replace(STAMP, "")
    .replace(NOTE, "")
    .replace(/ ?\|$| $/, "");
}

/** Some mailers also break a line after a hyphen. lspci's flags end in one too, and stay apart. */
function isBrokenAtHyphen(text: string, next: string): boolean {
  if (!text.endsWith("-")) return false;
  const end = text.slice(-12);
  return /\b(firmware|bus|expansion|rom|supports)-$/.test(end) ||
    (/(\d|\b(XXV|C|NO|SFP)|-[\da-f]{2})-$/.test(end) && /^\w/.test(next) &&
      !FRESH_START.test(next));
}

/** Each starts its line in a tool's output, so whatever stands before it was added. */
const ANCHOR =
  /(?<=^|[ :+])(?:versions:$|firmware-version: |"versions":|Supported ports: |bus info: pci|SVendor: )/;

/** Takes off what a log or `grep` has put before each line. */
function withoutPrefix(lines: Line[]): Line[] {
  const line = lines.find(({ text }) => ANCHOR.test(text))?.text ?? "";
  const prefix = line.slice(0, Math.max(0, line.search(ANCHOR))).trim();
  if (prefix === "" || prefix.length > 200 || /\b(driver|version):/.test(prefix)) return lines;
  const source = prefix.replace(/[^\w ]/g, "\\$&").replace(/\d+/g, "\\d+");
  const pattern = new RegExp(`^${source}${/\w$/.test(prefix) ? "( |$)" : " ?"}`);
  return lines.map(({ number, text }) => ({ number, text: text.replace(pattern, "") }));
}

/**
 * The lines, with single blanks between words and none around them. Breaks between words are left
 * for the readers, to which any white space is the same. Where lines may also have been broken
 * inside words, the text with those mended comes first.
 */
export function readingsOf(bytes: Uint8Array): Line[][] {
  const raw = decode(bytes, encodingOf(bytes)).replace(TERMINAL_CODES, "")
    .split(/\r{0,2}\n|[\r\u0085\u2028\u2029]/, MAX_LINES + 1)
    .map((text, i) => ({ number: i + 1, text }));
  const lines = splitAt(
    withoutStringQuotes(withoutQuotedPrintable(raw)),
    /<br ?\/?>|(?:\\r)?\\n(?:\\t)*/,
  );
  return [withoutScreenBreaks(lines), lines].filter((one) => one !== undefined).map((reading) => {
    const clean = withoutPrefix(
      reading.map(({ number, text }) => ({ number, text: cleaned(text) })),
    );
    return joined(clean.filter(({ text }) => text !== ""), isBrokenAtHyphen);
  });
}
