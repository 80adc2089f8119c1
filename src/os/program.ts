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
    ...hasAll ? ["--allow-all"] : NARROW,
    url.href,
    ...args,
  ];
}
