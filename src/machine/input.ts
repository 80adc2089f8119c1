/** Standard input, for options that name it and a server that reads them. */

import { parseFile } from "../os/files.ts";
import type { CardOptions } from "./options.ts";

/**
 * Reads standard input if the options name it. Ctrl-C does not reach a server, which must therefore
 * never read the terminal.
 */
export function readInput({ like, flashImage }: CardOptions): Uint8Array | undefined {
  const named = [like, flashImage].flat().some((path) => path === "-" || path === "/dev/stdin");
  return named ? parseFile("-", { what: "input" }, (bytes) => bytes) : undefined;
}

/** As `readInput`, and returns what passes it to a server. */
export function takeInput(options: CardOptions): (server: Deno.ChildProcess) => Promise<void> {
  const input = readInput(options);
  return async ({ stdin }) => {
    const writer = stdin.getWriter();
    try {
      if (input) await writer.write(input);
      await writer.close();
    } catch {
      // The server has failed before it needed the input, and says why itself.
    }
  };
}
