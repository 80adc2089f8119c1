/** `icefs completion`, and `icefs __complete`, which its scripts call at each Tab. */

import type { Command } from "commander";
import { print } from "../../os/output.ts";
import { offerFor } from "./offer.ts";

export function printScript(path: string): void {
  print(Deno.readFileSync(new URL(`../../../share/${path}`, import.meta.url)));
}

/**
 * The first line is `files`, `folders`, `command N` or `words`. After `words`, each line is a word,
 * perhaps with a tab and its meaning. People keep copies of the scripts, so this must not change.
 */
export async function printOffer(program: Command, words: string[]): Promise<void> {
  const offer = await offerFor(program, words);
  const lines = typeof offer === "string"
    ? [offer]
    : "commandAt" in offer
    ? [`command ${offer.commandAt}`]
    : ["words", ...offer.map(({ word, meaning }) => meaning ? `${word}\t${meaning}` : word)];
  print(`${lines.join("\n")}\n`);
}
