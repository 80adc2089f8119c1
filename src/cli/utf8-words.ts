/** Deno replaces bytes that are not UTF-8 in an argument, which then names another file. */

import type { Command } from "commander";
import { fromLatin1, latin1, utf8 } from "../base/bytes.ts";
import { quote, UsageError } from "../base/errors.ts";

/** These hand their command on as the bytes that it came in. */
const PASS_BYTES_ON = ["run"];

/** Whether every argument that reads as ending in `word` really has those bytes. */
function cameAsItIs(word: string): boolean {
  try {
    const given = latin1(Deno.readFileSync("/proc/self/cmdline")).split("\0");
    return given.filter((bytes) => new TextDecoder().decode(fromLatin1(bytes)).endsWith(word))
      .every((bytes) => bytes.endsWith(latin1(utf8(word))));
  } catch {
    // We are given leave to look only if some argument has a real U+FFFD.
    return false;
  }
}

export function refuseMangledWords(command: Command): void {
  const words: unknown[] = [
    ...Object.values(command.opts()),
    ...PASS_BYTES_ON.includes(command.name()) ? [] : command.args,
  ];
  for (const word of words.flat()) {
    if (typeof word !== "string" || !word.includes("\ufffd") || cameAsItIs(word)) continue;
    throw new UsageError(`${quote(word)} is not UTF-8; rename it, or use another name`);
  }
}
