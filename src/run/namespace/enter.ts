/**
 * `icefs run`, first step. This very process goes on to become the command, so its signals, its
 * terminal and its exit status need no passing on. The server runs beside it, outside the namespaces.
 */

import { checkFuseDevice } from "../../../fs/fuse/mountpoint.ts";
import { codeOf, IcefsError, reasonOf } from "../../base/errors.ts";
import { takeInput } from "../../machine/input.ts";
import { programCommand } from "../../os/program.ts";
import { check, cText, FCNTL, libc, OPEN, openFd } from "../../os/libc.ts";
import { lastArguments } from "../environment.ts";
import { Notices } from "../notices.ts";
import type { RunOptions } from "../options.ts";
import { SHELL_GREETING } from "../shell.ts";
import { type LaunchOrder, type ServerOrder, socketPair } from "./handover.ts";
import { exec } from "./syscalls.ts";

/**
 * Stays beside the server to tell of its death, which the command sees only as odd errors. Its
 * standard output keeps standard error, where the shell would add a bare "Killed".
 */
const WATCH_SERVER = `exec >&2 2>/dev/null
(exec "$@" 2>&1 >/dev/null) && exit
status=$?
if [ $status -gt 128 ]; then how="signal $(kill -l $status)"; else how="status $status"; fi
echo "icefs: the server died ($how), so this run has lost its cards and its /sys"`;

function refused(reason: string): IcefsError {
  return new IcefsError(
    "EPERM",
    `user namespaces are not allowed here (${reason}): set the sysctl user.max_user_namespaces above 0, ` +
      "kernel.unprivileged_userns_clone to 1 and kernel.apparmor_restrict_unprivileged_userns to 0, where they exist; " +
      'start a container with "--cap-add SYS_ADMIN --security-opt apparmor=unconfined"',
  );
}

function spawn(program: string, options: Deno.CommandOptions): Deno.ChildProcess {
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
async function makeUserNamespace(): Promise<number> {
  const helper = spawn("unshare", {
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

function keepAcrossExec(fd: number): void {
  libc.fcntl(fd, FCNTL.SET_FD, 0);
}

/** Starts the server by way of a second fork, since the command must not find a child that it never started. */
function startServer(order: ServerOrder): Deno.ChildProcess {
  keepAcrossExec(order.socket);
  const server = programCommand(new URL("./server-main.ts", import.meta.url), [
    JSON.stringify(order),
  ]);
  const starter = spawn("setsid", {
    args: ["--fork", "/bin/sh", "-c", WATCH_SERVER, "icefs", ...server],
    stdin: "piped",
    stdout: "null",
    stderr: "inherit",
  });
  libc.close(order.socket);
  return starter;
}

/** The server checks the options: to load what that takes here would hold up its start. */
export async function enterSandbox(command: string[], options: RunOptions): Promise<void> {
  checkFuseDevice();
  const passInput = takeInput(options.cards);
  const [socket, serverSocket] = socketPair();
  const starter = startServer({ socket: serverSocket, pid: Deno.pid, options });
  const [namespace] = await Promise.all([makeUserNamespace(), starter.status, passInput(starter)]);
  if (command.length === 0 && Deno.stdin.isTerminal()) new Notices(options).say(SHELL_GREETING);

  keepAcrossExec(socket);
  keepAcrossExec(namespace);
  const order: LaunchOrder = { socket, namespace, firmwarePath: options.cards.firmwarePath };
  const launcher = [
    "nsenter",
    `--user=/proc/self/fd/${namespace}`,
    "--preserve-credentials",
    "--",
    ...programCommand(new URL("./launcher-main.ts", import.meta.url), [JSON.stringify(order)]),
  ];
  check(
    exec([...launcher.map(cText), ...lastArguments(command.length)]),
    "run nsenter, of the package util-linux",
  );
}
