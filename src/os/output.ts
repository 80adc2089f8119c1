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

export function printError(text: string): void {
  try {
    writeAll(Deno.stderr, utf8(text));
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

/** A word as a shell would need it typed. Control characters become the escapes of `$'...'`. */
export function shellWord(text: string): string {
  if (printable(text) !== text) {
    const octal = (byte: number): string => `\\${byte.toString(8).padStart(3, "0")}`;
    const escape = (c: string): string =>
      printable(c) === c && !"'\\".includes(c) ? c : Array.from(utf8(c), octal).join("");
    return `$'${Array.from(text, escape).join("")}'`;
  }
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Says what went wrong in one line, and returns the exit status for it. */
export function failureStatus(error: unknown): number {
  if (codeOf(error) === "EPIPE") return 0;
  warn(error instanceof IcefsError ? error.message : `unexpected error: ${reasonOf(error)}`);
  return error instanceof UsageError ? 2 : 1;
}
