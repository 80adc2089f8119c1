/** What the definitions of the commands share. */

import { InvalidArgumentError } from "commander";

export function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Use a whole number.");
  return Number(text);
}

/** A parser for a number from 1 to `max`. */
export function countUpTo(max: number): (text: string) => number {
  return (text) => {
    const count = wholeNumber(text);
    if (count >= 1 && count <= max) return count;
    throw new InvalidArgumentError(`Use 1 to ${max}.`);
  };
}

export function lowerCase(text: string): string {
  return text.toLowerCase();
}

export function setting(
  text: string,
  earlier: Record<string, string> = {},
): Record<string, string> {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Use KEY=VALUE, such as fw.psid.api=4.20.");
  return { ...earlier, [text.slice(0, at).trim()]: text.slice(at + 1) };
}

export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function commaList(text: string, earlier?: string): string {
  return lowerCase(earlier === undefined ? text : `${earlier},${text}`);
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}
