/** What a run says beside its command, on standard error. */

import { quote } from "../base/errors.ts";
import { tell } from "../os/libc.ts";

/** A program that tries every request there is must not bury its own output. */
const MAX_LACKS = 32;
const MAX_NAMED = 10;

export class Notices {
  readonly #quiet: boolean;
  readonly #tell: (text: string) => void;
  readonly #lacks = new Set<string>();

  constructor({ quiet = false }: { quiet?: boolean }, to: (text: string) => void = tell) {
    this.#tell = to;
    this.#quiet = quiet;
  }

  /** What the command asked for in vain, whether or not that was said. */
  get lacks(): readonly string[] {
    return [...this.#lacks];
  }

  /** Help for the user, which `--quiet` leaves out. A failure of icefs itself is no notice. */
  readonly say = (text: string): void => {
    if (!this.#quiet) this.#tell(text);
  };

  /**
   * For a request that a card would answer. `what` is a noun in the user's words, such as
   * `devlink health`, and is said once.
   */
  readonly notModelled = (what: string): void => {
    if (this.#lacks.has(what) || this.#lacks.size >= MAX_LACKS) return;
    this.#lacks.add(what);
    this.say(`${what} is not modelled: a real card would answer, so the lack is icefs's`);
  };

  /** Names the processes that were ended because they outlived the command. */
  killed(processes: readonly { pid: number; name: string }[]): void {
    const shown = processes.slice(0, MAX_NAMED).map(({ pid, name }) => `${quote(name)} (${pid})`);
    const more = processes.length - shown.length;
    this.say(
      `killed what the command left running: ${shown.join(", ")}${
        more > 0 ? ` and ${more} more` : ""
      }`,
    );
  }
}
