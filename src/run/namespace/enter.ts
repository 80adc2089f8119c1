/**
 * `icefs run`, first step. This very process goes on to become the command, so its signals, its
 * terminal and its exit status need no passing on, unless something is to follow it (`waiter.ts`).
 * The server runs beside it, outside the namespaces.
 */

import { checkFuseDevice } from "../../../fs/fuse/mountpoint.ts";
import { readInput } from "../../machine/input.ts";
import { programCommand } from "../../os/program.ts";
import { check, cText, keepAcrossExec, libc } from "../../os/libc.ts";
import { lastArguments } from "../environment.ts";
import { Notices } from "../notices.ts";
import type { RunOptions } from "../options.ts";
import { SHELL_GREETING } from "../shell.ts";
import { type LaunchOrder, sendMessage, type ServerOrder, socketPair } from "./handover.ts";
import { launch } from "./launcher.ts";
import { callServer } from "./meeting.ts";
import { exec, sys } from "./syscalls.ts";
import { asRoot } from "./user-namespace.ts";

const MEMFD_CLOEXEC = 1;

/** A descriptor from which these bytes can be read. */
function fileOf(bytes: Uint8Array): number {
  const fd = check(sys.memfd_create(cText("input"), MEMFD_CLOEXEC), "keep standard input");
  check(libc.write(fd, bytes, BigInt(bytes.length)), "keep standard input");
  return fd;
}

/** `bin/icefs` enters it at once where the words leave no doubt, which saves a start of Deno. */
export function isInUserNamespace(): boolean {
  return Deno.env.has("ICEFS_AS_ROOT");
}

/** The server checks the options: to load what that takes here would hold up its start. */
export async function enterSandbox(command: string[], options: RunOptions): Promise<void> {
  const { cards, strict, report } = options;
  checkFuseDevice();
  const bytes = readInput(cards);
  const waits = strict ||
    [report, cards.fail, cards.failAtBoot].some((given) => given !== undefined);
  const [server, waiter] = waits ? socketPair() : [];
  const socket = callServer();
  const passed = { input: bytes && fileOf(bytes), waiter };
  sendMessage(socket, { options } satisfies ServerOrder, passed);
  for (const fd of Object.values(passed)) if (fd !== undefined) libc.close(fd);
  if (command.length === 0 && Deno.stdin.isTerminal()) new Notices(options).say(SHELL_GREETING);

  const order: LaunchOrder = { socket, firmwarePath: cards.firmwarePath };
  if (isInUserNamespace() && !waits) Deno.exit(launch(command, order));

  keepAcrossExec(socket);
  const launcher = [
    ...asRoot(),
    ...programCommand(new URL("./launcher-main.ts", import.meta.url), [JSON.stringify(order)]),
  ];
  const words = [...launcher.map(cText), ...lastArguments(command.length)];
  if (server === undefined) check(exec(words), "run /bin/sh");
  else {
    const { runAndWait } = await import("./waiter.ts");
    await runAndWait(words, { command, server, strict, onStart: () => libc.close(socket) });
  }
}
