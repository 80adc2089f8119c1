/** Programs that icefs starts. Each lives beside the code that starts it. */

const NARROW = ["--allow-read", "--allow-write", "--allow-ffi", "--allow-run", "--allow-env"];

/** The command that starts the module at `url`, with no more permissions than this process has. */
export function programCommand(url: URL, args: string[]): string[] {
  const hasAll = Deno.permissions.querySync({ name: "net" }).state === "granted";
  return [
    Deno.execPath(),
    "run",
    "--quiet",
    "--no-prompt",
    "--no-config",
    "--no-lock",
    // V8 would let short-lived objects take some 80 MB more, and be no quicker for it.
    "--v8-flags=--max-semi-space-size=4",
    ...hasAll ? ["--allow-all"] : NARROW,
    url.href,
    ...args,
  ];
}
