/** Programs that icefs starts. Each lives beside the code that starts it. */

const NARROW = ["--allow-read", "--allow-write", "--allow-ffi", "--allow-run", "--allow-env"];
const V8_FLAGS = [
  // V8 would let short-lived objects take some 80 MB more, and be no quicker for it.
  "--max-semi-space-size=4",
  // Deno makes its code cache before a module runs, so only thus does that hold the functions too.
  "--no-lazy",
];

export function pathOf(url: URL): string {
  return decodeURIComponent(url.pathname);
}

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
    `--v8-flags=${V8_FLAGS.join()}`,
    ...hasAll ? ["--allow-all"] : NARROW,
    url.href,
    ...args,
  ];
}
