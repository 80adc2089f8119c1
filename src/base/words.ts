/** The short texts that people write to our files. Letter case, blanks and CRLF do not matter. */

import { fromUtf8 } from "./bytes.ts";
import { IcefsError, quote } from "./errors.ts";

export function normalized(bytes: Uint8Array): string {
  // In UTF-16 these texts are ASCII with a NUL beside each byte, after a mark.
  const isMarked = bytes[0] + bytes[1] === 0xff + 0xfe;
  return fromUtf8(bytes.subarray(isMarked ? 2 : 0)).replaceAll("\0", "").trim()
    .toLowerCase();
}

/** The lines that hold something, with no blanks around them. */
export function linesOf(text: string): string[] {
  return text.split(/[\r\n]/).map((line) => line.trim()).filter(Boolean);
}

export function oneOf<T extends string>(text: string, choices: readonly T[]): T {
  const choice = choices.find((candidate) => candidate === text);
  if (choice === undefined) {
    throw new IcefsError(
      "EINVAL",
      `cannot take ${quote(text)}: write ${choices.map(quote).join(" or ")}`,
    );
  }
  return choice;
}
