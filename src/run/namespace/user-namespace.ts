/** The user namespace in which a run's command is root. */

import { codeOf, IcefsError, reasonOf } from "../../base/errors.ts";
import { FCNTL, libc, OPEN, openFd } from "../../os/libc.ts";

function refused(reason: string): IcefsError {
  return new IcefsError(
    "EPERM",
    `user namespaces are not allowed here (${reason}): set the sysctl user.max_user_namespaces above 0, ` +
      "kernel.unprivileged_userns_clone to 1 and kernel.apparmor_restrict_unprivileged_userns to 0, where they exist; " +
      'start a container with "--cap-add SYS_ADMIN --security-opt apparmor=unconfined"',
  );
}

export function spawnUtility(program: string, options: Deno.CommandOptions): Deno.ChildProcess {
  try {
    return new Deno.Command(program, options).spawn();
  } catch (error) {
    throw new IcefsError(
      codeOf(error),
      `cannot run ${program}: install the package util-linux, and have it on PATH`,
    );
  }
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

/** A process with threads cannot make a user namespace, so a short-lived helper does. */
export async function makeUserNamespace(): Promise<number> {
  const helper = spawnUtility("unshare", {
    args: ["--user", "--", "/bin/sh", "-c", "echo; read -r _"],
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  });
  if ((await helper.stdout.getReader().read()).done) {
    const { value } = await helper.stderr.getReader().read();
    throw refused(new TextDecoder().decode(value).trim().split(": ").at(-1) || "unshare failed");
  }
  try {
    mapIds(helper.pid);
    return openFd(`/proc/${helper.pid}/ns/user`, OPEN.READ);
  } catch (error) {
    throw refused(`cannot map ids: ${reasonOf(error)}`);
  } finally {
    await helper.stdin.close();
    await helper.status;
  }
}

export function keepAcrossExec(fd: number): void {
  libc.fcntl(fd, FCNTL.SET_FD, 0);
}

/** The words that run what follows them in the namespace, which must be kept across exec. */
export function entering(namespace: number): string[] {
  return ["nsenter", `--user=/proc/self/fd/${namespace}`, "--preserve-credentials", "--"];
}
