/** Trials with Linux's driver: a guest for each, and another after a reboot. */

import { concat } from "../../base/bytes.ts";
import { IcefsError } from "../../base/errors.ts";
import { sleep, type Task } from "../../base/task.ts";
import { Slots } from "../../machine/slots.ts";
import { cText } from "../../os/libc.ts";
import { print, printError } from "../../os/output.ts";
import type { Exit } from "../../os/spawn.ts";
import type { FunctionState } from "../../report/format.ts";
import { commandEnvironment } from "../../run/environment.ts";
import { checkKernelOptions } from "../../run/kernel/boot.ts";
import { findKernel, type Kernel } from "../../run/kernel/build/kernel.ts";
import { Command } from "../../run/kernel/command.ts";
import { CARDS_FOLDER, DISK, OWN_FOLDER, STAGE } from "../../run/kernel/files.ts";
import { KernelHost } from "../../run/kernel/kernel-host.ts";
import {
  type Bench,
  type BenchOptions,
  type Programs,
  type Rig,
  type RigMeans,
  temporaryName,
  wordsOf,
} from "../rig.ts";
import { type Ends, Pipes } from "./pipes.ts";

/** The mark of a folder that was removed and made anew is an extended attribute. */
const TAR = ["tar", "--numeric-owner", "--xattrs", "--xattrs-include=trusted.overlay.opaque"];
const TAR_ENVIRONMENT = [cText("PATH=/usr/bin:/bin")];

class KernelRig implements Rig {
  readonly #options: BenchOptions & { kernel: Kernel };
  readonly #means: RigMeans;
  readonly #slots: Slots;
  readonly #temporary = `/tmp/${temporaryName()}`;
  #host: KernelHost;
  #reason?: string;

  constructor(options: BenchOptions & { kernel: Kernel }, means: RigMeans) {
    const { cards, plans, account } = this.#means = means;
    this.#options = options;
    this.#slots = new Slots(cards, { ...account.surroundings, plans });
    this.#host = this.#startGuest();
  }

  *boot(): Task {
    const host = this.#host;
    yield* host.boot();
    yield* host.guest.line.ask({ words: ["folder", this.#temporary] });
    host.cards.forEach((_, index) => this.#slots.cardIsUp(index));
  }

  run(program: keyof Programs, variables: Readonly<Record<string, string>>): Task<Exit> {
    return this.#start(wordsOf(this.#options, program), {
      environment: commandEnvironment(CARDS_FOLDER, { TMPDIR: this.#temporary, ...variables }),
      folder: Deno.cwd(),
      ...this.#options.showsOutput
        ? { output: print, errors: printError }
        : { output: this.#means.onOutput },
    });
  }

  killAll(): void {
    this.#host.killAll();
  }

  states(): Task<FunctionState[]> {
    return this.#host.states();
  }

  unfired(): string[] {
    return this.#slots.unfired();
  }

  /** A new guest, since a power loss leaves Linux's driver unfit even to be unbound. */
  *reboot(): Task {
    const disk = yield* this.#tar(OWN_FOLDER, {
      words: [`--exclude=${DISK.without}`, "--create", "--file=-", ...DISK.folders],
    });
    const { guest, cards } = this.#host;
    // From a timer, since the loop may yet call a watcher of the old guest's descriptors.
    yield* sleep(0);
    guest.uml.stop({ isEnding: false });
    for (const card of cards) card.scheduler.hurry(() => card.reset("power"));
    guest.close();
    this.#host = this.#startGuest();
    yield* this.#host.boot(this.#tar(STAGE, { words: ["--extract", "--file=-"], input: disk }));
  }

  close({ hasFailed }: { hasFailed: boolean }): string | undefined {
    const { guest } = this.#host;
    guest.uml.stop({ isEnding: hasFailed && this.#reason === undefined });
    guest.close();
    return hasFailed ? guest.uml.explainEnd(this.#reason) : undefined;
  }

  #startGuest(): KernelHost {
    const { cards: options, plans, account, loop, scheduler } = this.#means;
    const onFailure = (reason?: string): void => {
      this.#reason ??= reason;
      loop.stop();
    };
    return new KernelHost(
      { kernel: this.#options.kernel, options, plans },
      { slots: this.#slots, account, loop, scheduler, onFailure },
    );
  }

  *#start(
    words: readonly string[],
    { environment, folder, ...ends }: Ends & { environment: Uint8Array[]; folder: string },
  ): Task<Exit> {
    const { line } = this.#host.guest;
    const invocation = { words: words.map(cText), environment, folder };
    return yield* new Command(line, new Pipes(line, ends))
      .run(invocation, this.#host.notices);
  }

  /** Returns what it prints. */
  *#tar(
    folder: string,
    { words, input }: { words: string[]; input?: Uint8Array },
  ): Task<Uint8Array> {
    const [output, errors]: Uint8Array[][] = [[], []];
    const exit = yield* this.#start([...TAR, ...words], {
      environment: TAR_ENVIRONMENT,
      folder,
      input,
      output: (bytes) => output.push(bytes),
      errors: (bytes) => errors.push(bytes),
    });
    if ("status" in exit && exit.status === 0) return concat(output);
    const reason = new TextDecoder().decode(concat(errors)).trim();
    throw new IcefsError(
      "EIO",
      `GNU tar cannot carry the guest's files over the reboot: ${reason}`,
    );
  }
}

export async function openKernelBench(options: BenchOptions): Promise<Bench> {
  checkKernelOptions(options.cards);
  const kernel = await findKernel(options);
  return (means) => new KernelRig({ ...options, kernel }, means);
}
