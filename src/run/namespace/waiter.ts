/**
 * For a plain run that has something to say after its command. This process then stays as the
 * command's parent, passes signals on, and ends as the command did unless the server objects.
 */

import { SIGNAL } from "../../os/signals.ts";
import { awaitExit, spawn } from "../../os/spawn.ts";
import { startedWith } from "../environment.ts";
import { suffer } from "../kernel/signals.ts";
import { OWN_FAILURE } from "../options.ts";
import { receiveMessage, sendMessage, type Verdict, type Waited } from "./handover.ts";
import { readOfProcess } from "./processes.ts";
import { sys } from "./syscalls.ts";

const MAX_COMMAND_CHARS = 20_000;
const PASSED_ON = ["SIGHUP", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGABRT"] as const;
/** A terminal sends these to the command by itself. */
const TYPED = ["SIGINT", "SIGQUIT"] as const;
/** By these a user ends a run. */
const INTERRUPTS: number[] = [SIGNAL.SIGHUP, SIGNAL.SIGINT, SIGNAL.SIGQUIT, SIGNAL.SIGTERM];

function isInForeground(): boolean {
  const [, , group, , , foreground] = readOfProcess(Deno.pid, "stat").split(") ").at(-1)!.split(
    " ",
  );
  return group === foreground;
}

interface Options {
  readonly command: readonly string[];
  /** The socket to it. */
  readonly server: number;
  readonly strict?: boolean;
  readonly onStart: () => void;
}

/** For the report's heading, within what one message holds. */
function abridged(command: readonly string[]): readonly string[] {
  const line = command.join(" ");
  return line.length + command.length > MAX_COMMAND_CHARS
    ? [`${line.slice(0, MAX_COMMAND_CHARS)}...`]
    : command;
}

export async function runAndWait(
  launcher: Uint8Array[],
  { command, server, strict, onStart }: Options,
): Promise<never> {
  const pid = spawn(launcher, { environment: startedWith("environ") });
  onStart();
  for (const name of PASSED_ON) Deno.addSignalListener(name, () => sys.kill(pid, SIGNAL[name]));
  for (const name of TYPED) {
    Deno.addSignalListener(name, () => isInForeground() || sys.kill(pid, SIGNAL[name]));
  }
  const exit = await awaitExit(pid);
  sendMessage(server, { exit, command: abridged(command) } satisfies Waited);
  // A server that has failed has said so, and sends nothing. Nor does one whose run never began.
  const isInterrupted = "signal" in exit && INTERRUPTS.includes(exit.signal);
  const { status } = receiveMessage<Verdict>(server) ??
    { status: strict && !isInterrupted ? OWN_FAILURE : undefined };
  if (status !== undefined) Deno.exit(status);
  if ("status" in exit) Deno.exit(exit.status);
  suffer(exit.signal, { withGroup: false });
  Deno.exit(128 + exit.signal);
}
