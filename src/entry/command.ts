/** The programs in this folder are started by icefs itself. */

const NARROW = ["--allow-read", "--allow-write", "--allow-ffi", "--allow-run", "--allow-env=PATH"];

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
