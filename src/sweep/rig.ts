/** What a trial needs of a host, in either mode. */

import type { Scheduler } from "../base/scheduler.ts";
import type { Task } from "../base/task.ts";
import type { CardOptions } from "../machine/options.ts";
import type { CardPlan } from "../machine/plan.ts";
import type { EventLoop } from "../os/event-loop.ts";
import type { Exit } from "../os/spawn.ts";
import type { FunctionState } from "../report/format.ts";
import type { Account } from "../run/account.ts";

export interface Programs {
  readonly command: readonly string[];
  /** A shell command. */
  readonly check?: string;
}

export interface RigMeans {
  readonly cards: CardOptions;
  readonly plans: readonly CardPlan[];
  readonly account: Account;
  readonly loop: EventLoop;
  readonly scheduler: Scheduler;
  /** Takes what the programs print, unless that goes to the user. */
  readonly onOutput: (bytes: Uint8Array) => void;
}

/** Fresh cards and throw-away files. It stops the loop if it fails. */
export interface Rig {
  /** Ends with the cards up, and the rules of `--fail` in force. */
  boot(): Task;
  /** Ends when all that the program has started is gone too. */
  run(program: keyof Programs, variables: Readonly<Record<string, string>>): Task<Exit>;
  killAll(): void;
  states(): Task<FunctionState[]>;
  unfired(): string[];
  /** The files stay, as on a disk. */
  reboot(): Task;
  /** Returns what went wrong with the guest's kernel, if `hasFailed`. Other failures are thrown. */
  close({ hasFailed }: { hasFailed: boolean }): string | undefined;
}

/** What lasts from one trial to the next. */
export type Bench = (means: RigMeans) => Rig;

export interface BenchOptions extends Programs {
  readonly cards: CardOptions;
  readonly kernelDir?: string;
  /** The programs print on our own standard output and error. */
  readonly showsOutput: boolean;
}

export function wordsOf({ command, check = "" }: Programs, program: keyof Programs): string[] {
  return program === "command" ? [...command] : ["/bin/sh", "-c", check];
}

/** A name of its own for each trial, in case a script derives others from it. */
export function temporaryName(): string {
  return `icefs-${crypto.randomUUID().slice(0, 8)}`;
}
