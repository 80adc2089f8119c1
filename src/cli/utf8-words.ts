/** Deno replaces bytes that are not UTF-8 in an argument, which then names another file. */

import type { Command } from "commander";
import { quote, UsageError } from "../base/errors.ts";

/** These hand their command on as the bytes that it came in. */
const PASS_BYTES_ON = ["run"];

export function refuseMangledWords(command: Command): void {
  const words: unknown[] = [
    ...Object.values(command.opts()),
    ...PASS_BYTES_ON.includes(command.name()) ? [] : command.args,
  ];
  for (const word of words.flat()) {
    if (typeof word !== "string" || !word.includes("\ufffd")) continue;
    throw new UsageError(`${quote(word)} is not UTF-8; rename it, or use another name`);
  }
}
