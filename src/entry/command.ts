/** The programs in this folder are started by icefs itself. */

import { parseFile } from "../host/files.ts";
import type { CardOptions } from "../host/options.ts";

const NARROW = ["--allow-read", "--allow-write", "--allow-ffi", "--allow-run", "--allow-env=PATH"];

/**
 * Reads standard input if the options name it, and returns what passes it to a server. Ctrl-C does
 * not reach a server, which must therefore never read the terminal.
 */
export function takeInput(
  { like, flashImage }: CardOptions,
): (server: Deno.ChildProcess) => Promise<void> {
  const named = [like, flashImage].some((path) => path === "-" || path === "/dev/stdin");
  const input = named ? parseFile("-", { what: "input" }, (bytes) => bytes) : undefined;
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

/** The command that starts one of them, with no more permissions than this process has. */
export function entryCommand(
  name: "mount-server" | "sandbox-server" | "launcher",
  args: string[],
): string[] {
  const hasAll = Deno.permissions.querySync({ name: "net" }).state === "granted";
  return [
    Deno.execPath(),
    "run",
    "--quiet",
    "--no-prompt",
    "--no-config",
    "--no-lock",
    ...hasAll ? ["--allow-all"] : NARROW,
    new URL(`./${name}.ts`, import.meta.url).href,
    ...args,
  ];
}
