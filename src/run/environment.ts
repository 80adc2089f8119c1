/** What the command of a run starts with, in either mode. Every text here ends with its NUL. */

import { fromLatin1, latin1 } from "../base/bytes.ts";
import { lazyLibc } from "../os/lazy-libc.ts";
import { cText, readSystemFile } from "../os/libc.ts";

const sys = lazyLibc({ setenv: { parameters: ["buffer", "buffer", "i32"], result: "i32" } });

/** They hold devlink and ethtool. */
const ADMIN_FOLDERS = ["/usr/sbin", "/sbin"];
/** What starting icefs put in, and what is set anew. */
const NOT_PASSED_ON =
  /^(ICEFS_(OPEN_FILES|SERVER|AS_ROOT)=|DENO_NO_UPDATE_CHECK=icefs\0|PATH=|ICEFS_CARDS=)/;

/** What this process was started with, byte for byte, where Deno has only UTF-8. */
export function startedWith(name: "environ" | "cmdline"): Uint8Array[] {
  const all = readSystemFile(`/proc/self/${name}`);
  const entries: Uint8Array[] = [];
  for (let at = 0, end; (end = all.indexOf(0, at)) >= 0; at = end + 1) {
    entries.push(all.subarray(at, end + 1));
  }
  return entries;
}

export function lastArguments(count: number): Uint8Array[] {
  return count === 0 ? [] : startedWith("cmdline").slice(-count);
}

/** The caller's limit on open files, which Deno has raised. */
export function callersOpenFiles(): bigint | undefined {
  const limit = Deno.env.get("ICEFS_OPEN_FILES") ?? "";
  return /^\d+$/.test(limit) ? BigInt(limit) : undefined;
}

/**
 * The caller's environment, with `ICEFS_CARDS`, a longer `PATH` and what `extra` sets. This process
 * gets that `PATH` too, since it is the one in which the C library looks for the command.
 */
export function commandEnvironment(
  cardsFolder: string,
  extra: Readonly<Record<string, string>> = {},
): Uint8Array[] {
  const given = startedWith("environ").map((entry) => latin1(entry));
  const own = given.find((entry) => entry.startsWith("PATH="))?.slice("PATH=".length, -1)
    .split(":") ?? ["/usr/bin", "/bin"];
  const path = [...own, ...ADMIN_FOLDERS.filter((folder) => !own.includes(folder))].join(":");
  sys.setenv(cText("PATH"), fromLatin1(`${path}\0`), 1);
  const kept = given.filter((entry) =>
    !NOT_PASSED_ON.test(entry) && !Object.hasOwn(extra, entry.split("=", 1)[0])
  );
  return [
    ...[...kept, `PATH=${path}\0`].map((entry) => fromLatin1(entry)),
    ...Object.entries({ ICEFS_CARDS: cardsFolder, ...extra }).map(([name, value]) =>
      cText(`${name}=${value}`)
    ),
  ];
}
