/** The programs that a build needs, and running them. */

import { IcefsError, withContext } from "../../../base/errors.ts";
import { statOf } from "./cache.ts";

const HEADERS = "the C library's headers";
const USUAL = { ld: "binutils", depmod: "kmod", [HEADERS]: "glibc-devel" };
/** The package of each thing that we need, where that has another name. */
const PACKAGES: Record<string, Record<string, string>> = {
  "apt-get install": {
    ...USUAL,
    gcc: "build-essential",
    xz: "xz-utils",
    [HEADERS]: "libc6-dev",
  },
  "dnf install": USUAL,
  "zypper install": USUAL,
  "pacman -S": { ...USUAL, [HEADERS]: "glibc" },
};
const BUILD_PROGRAMS = ["make", "gcc", "ld", "flex", "bison", "bc", "bash", "gzip", "depmod"];

/** depmod is in a folder that an ordinary user's PATH lacks. */
function searchPath(): string {
  return `${Deno.env.get("PATH") ?? "/usr/bin:/bin"}:/usr/sbin:/sbin`;
}

export function findProgram(name: string): string | undefined {
  return searchPath().split(":").filter((folder) => folder.startsWith("/"))
    .map((folder) => `${folder}/${name}`).find((path) => statOf(path)?.isFile);
}

export async function requirePrograms(others: readonly string[]): Promise<void> {
  if (Deno.build.arch !== "x86_64") {
    throw new IcefsError("EOPNOTSUPP", "User-Mode Linux, and so --kernel, runs only on x86-64");
  }
  const missing = [...BUILD_PROGRAMS, ...others].filter((name) => !findProgram(name));
  if (!missing.includes("gcc")) {
    const probe = ["gcc", "-fsyntax-only", "-include", "stdio.h", "-xc", "/dev/null"];
    await runProgram(probe, { action: "compile" }).catch(() => missing.push(HEADERS));
  }
  if (missing.length === 0) return;
  const installers = Object.keys(PACKAGES);
  const installer = installers.find((command) => findProgram(command.split(" ")[0])) ??
    installers[0];
  const packages = missing.map((name) => PACKAGES[installer][name] ?? name);
  throw new IcefsError(
    "ENOENT",
    `building the kernel needs ${missing.join(", ")}; to install, run: ` +
      `${Deno.uid() === 0 ? "" : "sudo "}${installer} ${packages.join(" ")}`,
  );
}

interface Options {
  /** Ends the sentence "cannot ...". */
  readonly action: string;
  readonly cwd?: string;
  /** In place of the user's environment, but for PATH. */
  readonly env?: Record<string, string>;
  readonly onLine?: (line: string) => void;
  /** Gets all of its standard error, at the end. */
  readonly onComplaints?: (text: string) => void;
}

export async function runProgram(
  [name, ...args]: string[],
  { action, cwd, env, onLine, onComplaints }: Options,
): Promise<void> {
  const child = withContext(`cannot ${action}`, () =>
    new Deno.Command(findProgram(name) ?? name, {
      args,
      cwd,
      clearEnv: env !== undefined,
      env: { ...env, PATH: searchPath(), LC_ALL: "C" },
      stdin: "null",
      stdout: "piped",
      stderr: "piped",
    }).spawn());
  const complaints = new Response(child.stderr).text();
  let rest = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop()!;
    lines.forEach((line) => onLine?.(line));
  }
  const { success, code, signal } = await child.status;
  const text = await complaints;
  onComplaints?.(text);
  if (success) return;
  const lines = text.split("\n").filter((line) => line.trim());
  const reason = lines.find((line) => /\berror:|undefined reference|^E: /.test(line)) ?? lines[0] ??
    `${name} ended with ${signal ?? `status ${code}`}`;
  throw new IcefsError("EIO", `cannot ${action}: ${reason}`);
}
