/** A guest with its cards, as a run and a sweep both need it: up, armed, and with a state to tell. */

import type { Scheduler } from "../../base/scheduler.ts";
import { sleep, type Task } from "../../base/task.ts";
import type { Card } from "../../card/card.ts";
import type { Slots } from "../../machine/slots.ts";
import { startNotices } from "../../machine/start-notices.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { SIGNAL } from "../../os/signals.ts";
import type { FunctionState } from "../../report/format.ts";
import type { Account } from "../account.ts";
import type { Notices } from "../notices.ts";
import { boot, hasPackage, type Setting } from "./boot.ts";
import { settle } from "./card-files.ts";
import { Guest } from "./guest.ts";
import { isBound } from "./host-side.ts";
import { findPrograms } from "./programs.ts";

const MAX_BOOT_SECONDS = 240;
const MAX_REBUILD_MS = 30_000;
const CHECK_MS = 5;
const TIME_STAMP = /^\[[ \d.]+\] /;

export interface Means {
  readonly slots: Slots;
  readonly account: Account;
  readonly loop: EventLoop;
  readonly scheduler: Scheduler;
  /** As {@link Guest} has it. */
  readonly onFailure: (reason?: string) => void;
}

export class KernelHost {
  readonly guest: Guest;
  readonly cards: readonly Card[];
  readonly #setting: Setting;
  readonly #means: Means;
  #isUp = false;
  #hasKilledAll = false;

  constructor(setting: Setting, means: Means) {
    const { slots, account, loop, scheduler, onFailure } = this.#means = means;
    const { surroundings: { clock }, notices, recorder } = account;
    this.#setting = setting;
    this.cards = slots.plans.map((_, index) => slots.card(index));
    this.guest = new Guest({
      kernel: setting.kernel,
      programs: findPrograms(),
      cards: this.cards,
      loop,
      clock,
      scheduler,
      onFailure,
      notice: notices.say,
      // What the kernel says of itself as it starts would bury the driver's words.
      onMessage: (line) => {
        const text = line.replace(TIME_STAMP, "");
        if (this.#isUp || /^ice\b/.test(text)) recorder?.message(text);
      },
    });
    if (recorder) recorder.fetchMessages = () => this.guest.uml.readConsole();
    clock.after(MAX_BOOT_SECONDS * 1e6, () => {
      if (!this.#isUp) onFailure(`the guest hangs: it has not started in ${MAX_BOOT_SECONDS} s`);
    });
  }

  get hasPower(): boolean {
    return this.cards.every(({ hasPower }) => hasPower);
  }

  /** `restore` is as {@link boot} has it. */
  *boot(restore?: Task<unknown>): Task {
    const { line, uml } = this.guest;
    const { options } = this.#setting;
    const { account: { notices, recorder }, scheduler } = this.#means;
    yield* boot(line, this.#setting, restore);
    // Or what follows a probe would count towards a rule's `after`.
    if (recorder || options.fail) yield* settle({ cards: this.cards, line, scheduler });
    uml.readConsole();
    this.#isUp = true;
    startNotices({ options, hasPackage: hasPackage(options), messages: uml.console.lines })
      .forEach(notices.say);
  }

  /** For a command. What `killAll` has hit is no leftover, though it may be slow to die. */
  get notices(): Pick<Notices, "say" | "killed"> {
    const { notices } = this.#means.account;
    return { say: notices.say, killed: (all) => this.#hasKilledAll || notices.killed(all) };
  }

  killAll(): void {
    this.#hasKilledAll = true;
    this.guest.line.tell({ words: ["signal", -1, SIGNAL.SIGKILL] });
  }

  /** Once every driver has come back from its reset. Without a recorder there are none. */
  *states(): Task<FunctionState[]> {
    const { slots, account: { recorder }, scheduler } = this.#means;
    const { line, uml } = this.guest;
    if (!recorder) return [];
    for (let ms = 0; recorder.isRebuilding && ms < MAX_REBUILD_MS; ms += CHECK_MS) {
      yield* sleep(CHECK_MS);
    }
    yield* settle({ cards: this.cards, line, scheduler });
    const bound = new Set<string>();
    for (const { address } of recorder.states(slots.plans, () => true)) {
      if (yield* isBound(line, address)) bound.add(address);
    }
    uml.readConsole();
    return recorder.states(slots.plans, (address) => bound.has(address));
  }
}
