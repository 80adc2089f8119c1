/**
 * `icefs run --kernel`. This one process is the cards' server, and stands for the command: its
 * streams, signals and exit status are passed between here and the guest.
 */

import { IcefsError, quote, withContext } from "../../base/errors.ts";
import { Scheduler } from "../../base/scheduler.ts";
import type { Task } from "../../base/task.ts";
import { Slots } from "../../machine/slots.ts";
import { liveSurroundings } from "../../machine/surroundings.ts";
import { inheritedFds } from "../../os/descriptors.ts";
import { EventLoop } from "../../os/event-loop.ts";
import { realPath } from "../../os/files.ts";
import { cText } from "../../os/libc.ts";
import { tellFailure } from "../../os/output.ts";
import { SIGNAL } from "../../os/signals.ts";
import type { FunctionState } from "../../report/format.ts";
import { Account, endingOf, FAILURE, POWER_LOSS, POWER_LOSS_NOTICE } from "../account.ts";
import { commandEnvironment, lastArguments } from "../environment.ts";
import { Notices } from "../notices.ts";
import { OWN_FAILURE, type RunOptions } from "../options.ts";
import { SHELL_FILES, SHELL_GREETING, userShell } from "../shell.ts";
import { checkKernelOptions, type Setting } from "./boot.ts";
import { findKernel } from "./build/kernel.ts";
import { Command, type Invocation, type Outcome } from "./command.ts";
import { withoutLastWords } from "./console.ts";
import { canBeReal, CARDS_FOLDER, isFolder, OWN_FOLDER, writeFiles } from "./files.ts";
import { KernelHost } from "./kernel-host.ts";
import { passSignals, suffer } from "./signals.ts";
import { Streams } from "./streams.ts";

const SHELL_FOLDER = `${OWN_FOLDER}/shell`;
const LAST_OUTPUT_US = 5_000_000;
const KILLED: Outcome = { signal: SIGNAL.SIGKILL };

interface KernelRunOptions extends RunOptions {
  readonly kernelDir?: string;
}

function realFolders(notices: Notices): string[] {
  const working = withContext("cannot give the guest the working folder", () => Deno.cwd());
  if (!canBeReal(working) && !/^\/(sys|proc)(\/|$)/.test(working)) {
    notices.say(
      `what the command writes in ${quote(working)} is thrown away; start it in another folder`,
    );
  }
  const temporary = realPath(Deno.env.get("TMPDIR") || "/tmp");
  return [working, temporary ?? working].filter(canBeReal).filter(isFolder);
}

function invocationOf(command: readonly string[]): Invocation {
  const shell = command.length === 0 ? userShell(SHELL_FOLDER) : undefined;
  return {
    words: shell?.words.map(cText) ?? lastArguments(command.length),
    environment: commandEnvironment(CARDS_FOLDER, shell?.variables),
    folder: Deno.cwd(),
  };
}

class Run {
  readonly host: KernelHost;
  /** Once the command has ended, if there is to be a report. */
  states?: FunctionState[];
  readonly #slots: Slots;
  readonly #account: Account;
  readonly #loop: EventLoop;
  readonly #scheduler: Scheduler;
  #streams?: Streams;
  #reason?: string;

  constructor(setting: Setting, { slots, account }: { slots: Slots; account: Account }) {
    const { clock, onBug } = account.surroundings;
    this.#slots = slots;
    this.#account = account;
    const loop = this.#loop = new EventLoop(clock);
    const scheduler = this.#scheduler = new Scheduler(clock, { instant: false, onBug });
    const onFailure = (reason?: string): void => this.#fail(reason);
    this.host = new KernelHost(setting, { slots, account, loop, scheduler, onFailure });
  }

  /** Throws if the guest fails. Either way nothing of it is left afterwards. */
  async serve(command: readonly string[], fds: readonly number[]): Promise<Outcome> {
    const { uml } = this.host.guest;
    const job = this.#scheduler.spawn(this.#bootAndRun(command, fds));
    job.whenDone(() => this.#loop.stop());
    try {
      await this.#loop.run();
    } finally {
      this.#streams?.terminal?.release();
      uml.stop({ isEnding: !job.done && this.#reason === undefined });
    }
    // What Linux makes of a card without power is no part of the run.
    if (!this.host.hasPower) return KILLED;
    if (!job.done) throw new IcefsError("EIO", uml.explainEnd(this.#reason));
    return job.result();
  }

  *#bootAndRun(words: readonly string[], fds: readonly number[]): Task<Outcome> {
    const { host } = this;
    const { line, uml } = host.guest;
    const { notices, recorder } = this.#account;
    for (const { powerLost } of host.cards) powerLost.listen(() => this.#cutPower());
    yield* host.boot();
    host.cards.forEach((_, index) => this.#slots.cardIsUp(index));
    recorder?.begin(yield* host.states());
    if (words.length === 0) {
      yield* line.askAll(writeFiles(SHELL_FOLDER, Object.entries(SHELL_FILES)));
      if (Deno.stdin.isTerminal()) notices.say(SHELL_GREETING);
    }
    const streams = this.#streams = new Streams(fds, {
      line,
      loop: this.#loop,
      guard: (fd, modes) => uml.guardTerminal(fd, modes),
    });
    const command = new Command(line, streams);
    Deno.addSignalListener("SIGWINCH", () => streams.terminal?.resize());
    passSignals((signal, to) => command.signal(signal, to));
    const outcome = yield* command.run(invocationOf(words), host.notices);
    this.states = yield* host.states();
    return outcome;
  }

  /** The guest lives on for a moment, to hand over what the command had printed. */
  #cutPower(): void {
    this.#account.notices.say(POWER_LOSS_NOTICE);
    if (!this.#streams) return this.#loop.stop();
    this.host.killAll();
    this.#loop.after(LAST_OUTPUT_US, () => this.#fail());
  }

  #fail(reason?: string): void {
    this.#reason ??= reason;
    if (!this.#streams) return this.#loop.stop();
    this.#scheduler.spawn(this.#streams.abandon()).whenDone(() => this.#loop.stop());
  }
}

/** Wrong card options fail as in a plain run. */
export async function runInKernel(
  command: readonly string[],
  options: KernelRunOptions,
): Promise<never> {
  const { cards, kernelDir } = options;
  const fds = [0, 1, 2, ...inheritedFds()];
  const notices = new Notices(options);
  const account = await Account.open(liveSurroundings(), { notices, options, mode: "kernel" });
  checkKernelOptions(cards);
  const slots = new Slots(cards, account.surroundings);
  const { plans } = slots;
  let outcome: Outcome = { status: OWN_FAILURE };
  let run: Run | undefined;
  let failure: string | undefined;
  try {
    const real = realFolders(notices);
    const kernel = await findKernel({ kernelDir });
    const setting = { kernel, options: cards, plans, realFolders: real };
    run = new Run(setting, { slots, account });
    outcome = await run.serve(command, fds);
  } catch (error) {
    failure = withoutLastWords(tellFailure(error));
  } finally {
    slots.close();
  }
  if (!run) Deno.exit(OWN_FAILURE);
  const status = await account.close({
    ending: failure ? FAILURE : run.host.hasPower ? endingOf(outcome) : POWER_LOSS,
    functions: run.states ?? account.recorder?.states(plans, () => true) ?? [],
    unfired: slots.unfired(),
    failure,
  }, { command, options });
  if (status !== undefined) Deno.exit(status);
  if ("status" in outcome) Deno.exit(outcome.status);
  suffer(outcome.signal, { withGroup: outcome.wasTyped ?? false });
  Deno.exit(128 + outcome.signal);
}
