/**
 * `icefs run`, first step. This very process goes on to become the command, so its signals, its
 * terminal and its exit status need no passing on, unless something is to follow it (`waiter.ts`).
 * The server runs beside it, outside the namespaces.
 */

import { checkFuseDevice } from "../../../fs/fuse/mountpoint.ts";
import { readInput } from "../../machine/input.ts";
import { programCommand } from "../../os/program.ts";
import { check, cText, libc, OPEN, openFd } from "../../os/libc.ts";
import { outwait } from "../../os/spawn.ts";
import { lastArguments } from "../environment.ts";
import { Notices } from "../notices.ts";
import type { RunOptions } from "../options.ts";
import { SHELL_GREETING } from "../shell.ts";
import { type LaunchOrder, type ServerOrder, socketPair } from "./handover.ts";
import { exec, sys } from "./syscalls.ts";
import { entering, keepAcrossExec, makeUserNamespace, spawnUtility } from "./user-namespace.ts";

/**
 * Stays beside the server to tell of its death, which the command sees only as odd errors. Its
 * standard output keeps standard error, where the shell would add a bare "Killed".
 */
const WATCH_SERVER = `exec >&2 2>/dev/null
(exec "$@" 2>&1 >/dev/null) && exit
status=$?
if [ $status -gt 128 ]; then how="signal $(kill -l $status)"; else how="status $status"; fi
echo "icefs: the server died ($how), so this run has lost its cards and its /sys"`;

const MEMFD_CLOEXEC = 1;

/** A descriptor from which these bytes can be read. */
function fileOf(bytes: Uint8Array | undefined): number {
  if (!bytes) return openFd("/dev/null", OPEN.READ);
  const fd = check(sys.memfd_create(cText("input"), MEMFD_CLOEXEC), "keep standard input");
  check(libc.write(fd, bytes, BigInt(bytes.length)), "keep standard input");
  libc.lseek(fd, 0n, 0);
  return fd;
}

/** Starts the server by way of a second fork, since the command must not find a child that it never started. */
function startServer(order: ServerOrder, input: number): number {
  const passed = [order.socket, order.waiter ?? []].flat();
  passed.forEach(keepAcrossExec);
  const server = programCommand(new URL("./server-main.ts", import.meta.url), [
    JSON.stringify(order),
  ]);
  const starter = spawnUtility([
    "setsid",
    "--fork",
    "/bin/sh",
    "-c",
    WATCH_SERVER,
    "icefs",
    ...server,
  ], [input]);
  for (const fd of [...passed, input]) libc.close(fd);
  return starter;
}

/** The server checks the options: to load what that takes here would hold up its start. */
export async function enterSandbox(command: string[], options: RunOptions): Promise<void> {
  const { cards, strict, report } = options;
  checkFuseDevice();
  const input = fileOf(readInput(cards));
  const [socket, serverSocket] = socketPair();
  const waits = strict ||
    [report, cards.fail, cards.failAtBoot].some((given) => given !== undefined);
  const [server, waiter] = waits ? socketPair() : [];
  const starter = startServer({ socket: serverSocket, pid: Deno.pid, waiter, options }, input);
  const namespace = makeUserNamespace();
  outwait(starter);
  if (command.length === 0 && Deno.stdin.isTerminal()) new Notices(options).say(SHELL_GREETING);

  keepAcrossExec(socket);
  keepAcrossExec(namespace);
  const order: LaunchOrder = { socket, namespace, firmwarePath: cards.firmwarePath };
  const launcher = [
    ...entering(namespace),
    ...programCommand(new URL("./launcher-main.ts", import.meta.url), [JSON.stringify(order)]),
  ];
  const words = [...launcher.map(cText), ...lastArguments(command.length)];
  if (server === undefined) check(exec(words), "run nsenter, of the package util-linux");
  else {
    const { runAndWait } = await import("./waiter.ts");
    await runAndWait(words, { command, server, strict, onStart: () => libc.close(socket) });
  }
}
