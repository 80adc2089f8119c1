/** The user namespace in which a run's command is root. */

import { codeOf, IcefsError, reasonOf } from "../../base/errors.ts";
import { cText, FCNTL, libc, OPEN, openFd } from "../../os/libc.ts";
import { outwait, spawn } from "../../os/spawn.ts";
import { startedWith } from "../environment.ts";
import { socketPair } from "./handover.ts";

const READY = "ready";

function refused(reason: string): IcefsError {
  return new IcefsError(
    "EPERM",
    `user namespaces are not allowed here (${reason}): set the sysctl user.max_user_namespaces above 0, ` +
      "kernel.unprivileged_userns_clone to 1 and kernel.apparmor_restrict_unprivileged_userns to 0, where they exist; " +
      'start a container with "--cap-add SYS_ADMIN --security-opt apparmor=unconfined"',
  );
}

/** Not by `Deno.Command`, whose streams take longer to load than these programs to run. */
export function spawnUtility(words: string[], streams: number[]): number {
  try {
    return spawn(words.map(cText), { environment: startedWith("environ"), streams });
  } catch (error) {
    throw new IcefsError(
      codeOf(error),
      `cannot run ${words[0]}: install the package util-linux, and have it on PATH`,
    );
  }
}

/** The next piece that has come, or nothing at the end. */
function readText(fd: number): string {
  const bytes = new Uint8Array(1024);
  const length = libc.read(fd, bytes, BigInt(bytes.length));
  return new TextDecoder().decode(bytes.subarray(0, Math.max(0, length)));
}

/** Root keeps every id, and so its access to everyone's files. Anyone else becomes root, and only that. */
function mapIds(pid: number): void {
  const write = (name: string, text: string): void =>
    Deno.writeTextFileSync(`/proc/${pid}/${name}`, text);
  for (const [name, own] of [["uid_map", libc.getuid()], ["gid_map", libc.getgid()]] as const) {
    try {
      if (libc.getuid() === 0) {
        write(
          name,
          Deno.readTextFileSync(`/proc/self/${name}`).replace(/(\d+) +\d+ +(\d+)/g, "$1 $1 $2"),
        );
        continue;
      }
    } catch {
      // A root without CAP_SETUID may still map itself.
    }
    if (name === "gid_map") write("setgroups", "deny");
    write(name, `0 ${own} 1`);
  }
}

function mappedNamespaceOf(pid: number): number {
  try {
    mapIds(pid);
    return openFd(`/proc/${pid}/ns/user`, OPEN.READ);
  } catch (error) {
    throw refused(`cannot map ids: ${reasonOf(error)}`);
  }
}

/** A process with threads cannot make a user namespace, so a short-lived helper does. */
export function makeUserNamespace(): number {
  const [ours, theirs] = socketPair();
  const script = `echo ${READY}; read -r _`;
  const helper = spawnUtility(["unshare", "--user", "--", "/bin/sh", "-c", script], [
    theirs,
    theirs,
    theirs,
  ]);
  libc.close(theirs);
  let said = "";
  for (let more; !said.endsWith(`${READY}\n`) && (more = readText(ours));) said += more;
  try {
    if (!said.endsWith(`${READY}\n`)) {
      throw refused(said.trim().split(": ").at(-1) || "unshare failed");
    }
    return mappedNamespaceOf(helper);
  } finally {
    libc.close(ours);
    outwait(helper);
  }
}

export function keepAcrossExec(fd: number): void {
  libc.fcntl(fd, FCNTL.SET_FD, 0);
}

/** The words that run what follows them in the namespace, which must be kept across exec. */
export function entering(namespace: number): string[] {
  return ["nsenter", `--user=/proc/self/fd/${namespace}`, "--preserve-credentials", "--"];
}
