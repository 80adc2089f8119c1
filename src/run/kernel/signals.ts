/** This process stands for the command: it passes its signals on, and stops and ends as it does. */

import { statusBits } from "../../os/libc.ts";
import { SIGNAL } from "../../os/signals.ts";
import { sys } from "./syscalls.ts";

/** These come from a terminal as a rule, and so are meant for the command's children too. */
const FOR_GROUP = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTSTP", "SIGCONT"] as const;
const FOR_PROCESS = ["SIGABRT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGTERM"] as const;
const SIGACTION_BYTES = 152;
const SIG_IGN = 1;
const RLIMIT_CORE = 4;

/** A bit for each signal that the caller has us ignore, as `nohup` does. Deno ignores SIGPIPE. */
export const IGNORED_SIGNALS: bigint = statusBits("SigIgn")
  .filter((bit) => bit + 1 !== SIGNAL.SIGPIPE)
  .reduce((bits, bit) => bits | 1n << BigInt(bit), 0n);

export function passSignals(pass: (signal: number, options: { toGroup: boolean }) => void): void {
  for (const [names, toGroup] of [[FOR_GROUP, true], [FOR_PROCESS, false]] as const) {
    for (const name of names) Deno.addSignalListener(name, () => pass(SIGNAL[name], { toGroup }));
  }
}

/** Does what the signal does by default. If that is to stop, it returns when we are continued. */
export function suffer(signal: number, { withGroup }: { withGroup: boolean }): void {
  const [ours, byDefault] = [new Uint8Array(SIGACTION_BYTES), new Uint8Array(SIGACTION_BYTES)];
  // A core of this process would tell nothing about the command.
  sys.setrlimit(RLIMIT_CORE, new BigUint64Array(2));
  // Our share of the group's signal would go to any thread, at any time.
  const isCatchable = sys.sigaction(signal, byDefault.with(0, SIG_IGN), ours) === 0;
  if (withGroup) sys.kill(0, signal);
  sys.sigaction(signal, byDefault, null);
  sys.raise(signal);
  if (isCatchable) sys.sigaction(signal, ours, null);
}
