import { utf8 } from "../base/bytes.ts";
import { codeOf, IcefsError, reasonOf, UsageError, withContext } from "../base/errors.ts";
import { printable } from "../base/printable.ts";
import { writeAll } from "./files.ts";

export function print(output: string | Uint8Array): void {
  withContext(
    "cannot write to standard output",
    () => writeAll(Deno.stdout, typeof output === "string" ? utf8(output) : output),
  );
}

export function printError(output: string | Uint8Array): void {
  try {
    writeAll(Deno.stderr, typeof output === "string" ? utf8(output) : output);
  } catch {
    // There is nowhere left to say so.
  }
}

export function warn(message: string): void {
  printError(`icefs: ${printable(message)}\n`);
}

export function wantsColour(): boolean {
  return !Deno.noColor && Deno.stdout.isTerminal();
}

function octal(text: string): string {
  return Array.from(utf8(text), (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
}

/** A word as a shell would need it typed. Control characters become the escapes of `$'...'`. */
export function shellWord(text: string): string {
  if (printable(text) !== text) {
    const escape = (c: string): string => printable(c) === c && !"'\\".includes(c) ? c : octal(c);
    return `$'${Array.from(text, escape).join("")}'`;
  }
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Not every sh knows `$'...'`, so printf makes the control characters. */
function portableWord(text: string): string {
  if (printable(text) === text) return shellWord(text);
  // A substitution would lose these.
  const body = text.replace(/\n+$/, "");
  const breaks = text.slice(body.length);
  const escape = (c: string, at: number): string => {
    if (c === "\n") return "\\n";
    return printable(c) !== c || "'\\%!".includes(c) || (at === 0 && c === "-") ? octal(c) : c;
  };
  const start = printable(body) === body
    ? shellWord(body)
    : `"$(printf '${Array.from(body, escape).join("")}')"`;
  return breaks === "" ? start : `${start}'${breaks}'`;
}

/** Words as a line that any POSIX shell turns back into the same words. */
export function commandLine(words: readonly string[]): string {
  return words.map(portableWord).join(" ");
}

/** Says what went wrong in one line, and returns the exit status for it. */
export function failureStatus(error: unknown): number {
  if (codeOf(error) === "EPIPE") return 0;
  warn(error instanceof IcefsError ? error.message : `unexpected error: ${reasonOf(error)}`);
  return error instanceof UsageError ? 2 : 1;
}

/** For a failure whose message may have further lines. Returns the message, but throws a wrong use. */
export function tellFailure(error: unknown): string {
  if (error instanceof UsageError) throw error;
  const text = error instanceof IcefsError ? error.message : `unexpected error: ${reasonOf(error)}`;
  const [first, ...rest] = text.split("\n");
  warn(first);
  printError(rest.map((line) => `${printable(line)}\n`).join(""));
  return text;
}
