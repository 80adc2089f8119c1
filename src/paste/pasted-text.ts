/** Undoes what terminals, mail programs and editors do to text on its way to us. */

import { startsWith } from "../base/bytes.ts";

function encodingOf(bytes: Uint8Array): string {
  if (startsWith(bytes, [0xff, 0xfe])) return "utf-16le";
  if (startsWith(bytes, [0xfe, 0xff])) return "utf-16be";
  // Without a mark, UTF-16 shows by the zero byte beside each ASCII character.
  const head = bytes.subarray(0, 512);
  const zeros = [0, 0];
  head.forEach((byte, i) => zeros[i % 2] += byte === 0 ? 1 : 0);
  if (zeros[1] > head.length / 4) return "utf-16le";
  return zeros[0] > head.length / 4 ? "utf-16be" : "utf-8";
}

function decode(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: encoding === "utf-8" }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

const TERMINAL_CODES =
  // deno-lint-ignore no-control-regex
  /\x1b\[[0-?]{0,32}[ -/]{0,4}[@-~]|\x1b\][^\x07\x1b\n]{0,256}(?:\x07|\x1b\\)|[\0\x1a]/g;

/** Bold, code, and the links that chat and mail programs make of names such as `fw.app`. */
function withoutMarkup(line: string): string {
  return line
    .replace(/\*\*|`/g, "")
    .replace(
      /\[([\w.]{1,40})\]\(http[^\s)]{1,80}\)|<http[^\s|>]{1,80}\|([\w.]{1,40})>| ?<http[^\s>]{1,80}>/g,
      "$1$2",
    );
}

/** Takes off what stands before `anchor` on its line, such as a host and a time, wherever it recurs. */
export function withoutPrefix(lines: string[], anchor: RegExp): string[] {
  const line = lines.find((candidate) => anchor.test(candidate)) ?? "";
  const prefix = line.slice(0, Math.max(0, line.search(anchor))).trim();
  if (prefix === "" || prefix.length > 200) return lines;
  const pattern = new RegExp(`^${prefix.replace(/[^\w ]/g, "\\$&").replace(/\d+/g, "\\d+")} ?`);
  return lines.map((other) => other.replace(pattern, ""));
}

/** The lines, with single blanks between words and none around them, and no mail quoting. */
export function pastedLines(bytes: Uint8Array): string[] {
  return decode(bytes)
    .replace(TERMINAL_CODES, "")
    .replace(/[\ufeff\u200b-\u200d\u2060]/g, "")
    .replace(/[\u201c\u201d]/g, '"')
    .replace(/[\u2010-\u2013\u2212]/g, "-")
    .split(/\r\n|[\r\n\u0085\u2028\u2029]/)
    .map((line) => withoutMarkup(line).replace(/\s+/g, " ").replace(/^[>| ]+/, "").trimEnd());
}
