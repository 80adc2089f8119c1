/**
 * `icefs run --kernel`. This one process is the cards' server, and stands for the command: its
 * streams, signals and exit status are passed between here and the guest.
 */

import { IcefsError, quote, reasonOf, UsageError } from "../../base/errors.ts";
import { Scheduler } from "../../base/scheduler.ts";
import type { Task } from "../../base/task.ts";
import { checkOptions } from "../../machine/options.ts";
import { Slots, type Surroundings } from "../../machine/slots.ts";
import { startNotices } from "../../machine/start-notices.ts";
import { liveSurroundings } from "../../machine/surroundings.ts";
import { inheritedFds } from "../../os/descriptors.ts";
import { EventLoop } from "../../os/event-loop.ts";
import { cText } from "../../os/libc.ts";
import { printError, warn } from "../../os/output.ts";
import { commandEnvironment, lastArguments } from "../environment.ts";
import { Notices } from "../notices.ts";
import type { RunOptions } from "../options.ts";
import { SHELL_FILES, SHELL_GREETING, userShell } from "../shell.ts";
import { boot, hasPackage, type Setting } from "./boot.ts";
import { findKernel } from "./build/kernel.ts";
import { Command, type Invocation, type Outcome } from "./command.ts";
import { canBeReal, CARDS_FOLDER, OWN_FOLDER, writeFiles } from "./files.ts";
import { Guest } from "./guest.ts";
import { findPrograms } from "./programs.ts";
import { passSignals, suffer } from "./signals.ts";
import { Streams } from "./streams.ts";

/** The status for a failure of this mode itself, as with `timeout` and `docker run`. */
const OWN_FAILURE = 125;
const SHELL_FOLDER = `${OWN_FOLDER}/shell`;
const MAX_BOOT_SECONDS = 240;

export interface KernelRunOptions extends RunOptions {
  readonly kernelDir?: string;
}

function realFolders(notices: Notices): string[] {
  const working = Deno.cwd();
  if (!canBeReal(working) && !/^\/(sys|proc)(\/|$)/.test(working)) {
    notices.say(
      `what the command writes in ${quote(working)} is thrown away; start it in another folder`,
    );
  }
  let temporary: string | undefined;
  try {
    temporary = Deno.realPathSync(Deno.env.get("TMPDIR") || "/tmp");
  } catch {
    // It is missing in the guest too.
  }
  return [working, temporary ?? working].filter(canBeReal);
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
  readonly #setting: Setting;
  readonly #notices: Notices;
  readonly #loop: EventLoop;
  readonly #scheduler: Scheduler;
  readonly #guest: Guest;
  #streams?: Streams;
  #reason?: string;

  constructor(
    setting: Setting,
    { slots, notices, surroundings }: {
      slots: Slots;
      notices: Notices;
      surroundings: Surroundings;
    },
  ) {
    const { clock, onBug } = surroundings;
    this.#setting = setting;
    this.#notices = notices;
    this.#loop = new EventLoop(clock);
    this.#scheduler = new Scheduler(clock, { instant: false, onBug });
    this.#guest = new Guest({
      kernel: setting.kernel,
      programs: findPrograms(),
      cards: slots.plans.map((_, index) => slots.card(index)),
      loop: this.#loop,
      clock,
      scheduler: this.#scheduler,
      onFailure: (reason) => this.#fail(reason),
      notice: notices.say,
    });
    clock.after(MAX_BOOT_SECONDS * 1e6, () => {
      if (!this.#streams) {
        this.#fail(`the guest hangs: it has not started in ${MAX_BOOT_SECONDS} s`);
      }
    });
  }

  /** Throws if the guest fails. Either way nothing of it is left afterwards. */
  async serve(command: readonly string[], fds: readonly number[]): Promise<Outcome> {
    const job = this.#scheduler.spawn(this.#bootAndRun(command, fds));
    job.whenDone(() => this.#loop.stop());
    try {
      await this.#loop.run();
    } finally {
      this.#streams?.terminal?.release();
      this.#guest.uml.stop({ isEnding: !job.done && this.#reason === undefined });
    }
    if (!job.done) throw new IcefsError("EIO", this.#guest.uml.explainEnd(this.#reason));
    return job.result();
  }

  *#bootAndRun(words: readonly string[], fds: readonly number[]): Task<Outcome> {
    const { line, uml } = this.#guest;
    const { options } = this.#setting;
    yield* boot(line, this.#setting);
    uml.readConsole();
    startNotices({ options, hasPackage: hasPackage(options), messages: uml.console.lines })
      .forEach(this.#notices.say);
    if (words.length === 0) {
      yield* line.askAll(writeFiles(SHELL_FOLDER, Object.entries(SHELL_FILES)));
      if (Deno.stdin.isTerminal()) this.#notices.say(SHELL_GREETING);
    }
    const streams = this.#streams = new Streams(fds, {
      line,
      loop: this.#loop,
      guard: (fd, modes) => uml.guardTerminal(fd, modes),
    });
    const command = new Command(line, streams);
    Deno.addSignalListener("SIGWINCH", () => streams.terminal?.resize());
    passSignals((signal, to) => command.signal(signal, to));
    return yield* command.run(invocationOf(words), this.#notices);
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
  { cards: options, quiet, kernelDir }: KernelRunOptions,
): Promise<never> {
  const fds = [0, 1, 2, ...inheritedFds()];
  const notices = new Notices({ quiet });
  const surroundings = { ...liveSurroundings(), notice: notices.say };
  checkOptions(options);
  // This refuses a bad folder before a kernel is built.
  hasPackage(options);
  const slots = new Slots(options, surroundings);
  let outcome: Outcome;
  try {
    const kernel = await findKernel({ kernelDir });
    const setting = { kernel, options, plans: slots.plans, realFolders: realFolders(notices) };
    outcome = await new Run(setting, { slots, notices, surroundings }).serve(command, fds);
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const [first, ...rest] = error instanceof IcefsError
      ? error.message.split("\n")
      : [`unexpected error: ${reasonOf(error)}`];
    warn(first);
    printError(rest.map((line) => `${line}\n`).join(""));
    outcome = { status: OWN_FAILURE };
  } finally {
    slots.close();
  }
  if ("status" in outcome) Deno.exit(outcome.status);
  suffer(outcome.signal, { withGroup: outcome.wasTyped });
  Deno.exit(128 + outcome.signal);
}
