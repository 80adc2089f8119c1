/** What is to be said of a run at its end, in either mode. */

import { reasonOf } from "../base/errors.ts";
import { neverFired } from "../machine/given-faults.ts";
import type { Surroundings } from "../machine/slots.ts";
import { templateReaderFor } from "../machine/surroundings.ts";
import { failureStatus, warn } from "../os/output.ts";
import type { Exit } from "../os/spawn.ts";
import type { Ending, FunctionState, Heading } from "../report/format.ts";
import type { Recorder } from "../report/recorder.ts";
import type { Notices } from "./notices.ts";
import { OWN_FAILURE, type RunOptions } from "./options.ts";

const MAX_BUGS = 10;

export const FAILURE: Ending = { how: "failure", status: OWN_FAILURE };
export const POWER_LOSS: Ending = { how: "power-loss", status: 137 };
export const POWER_LOSS_NOTICE = "a rule has cut the power, which kills the command";

export function endingOf(exit: Exit): Ending {
  return "status" in exit
    ? { how: "exit", status: exit.status }
    : { how: "signal", status: 128 + exit.signal };
}

export interface End {
  readonly ending: Ending;
  readonly unfired: readonly string[];
  /** Needed for a report. */
  readonly functions: readonly FunctionState[];
  readonly failure?: string;
}

export class Account {
  /** For the cards, so that all they say and do comes here. */
  readonly surroundings: Surroundings;
  readonly notices: Notices;
  /** Only where a report is wanted. */
  readonly recorder?: Recorder;
  /** icefs's own. */
  readonly failures: string[] = [];
  readonly #startMs = Date.now();

  constructor(
    { clock, onBug, readTemplates }: Omit<Surroundings, "notice">,
    { notices, recorder }: { notices: Notices; recorder?: Recorder },
  ) {
    this.notices = notices;
    this.recorder = recorder;
    this.surroundings = {
      clock,
      readTemplates,
      notice: notices.say,
      onCard: recorder?.watch,
      onBug: (error) => {
        if (this.failures.length < MAX_BUGS) this.failures.push(`icefs failed: ${reasonOf(error)}`);
        onBug(error);
      },
    };
  }

  /** The recorder and the readers of pastes are loaded only if they are needed. */
  static async open(
    live: Surroundings,
    { notices, options, mode }: { notices: Notices; options: RunOptions; mode: Heading["mode"] },
  ): Promise<Account> {
    const recorder = options.report === undefined
      ? undefined
      : new (await import("../report/recorder.ts")).Recorder(live.clock, mode);
    const readTemplates = await templateReaderFor(options.cards);
    return new Account({ ...live, readTemplates }, { notices, recorder });
  }

  doubts(unfired: readonly string[]): string[] {
    const lacks = this.notices.lacks.map((what) => `${what} is not modelled`);
    return [...this.failures, ...neverFired(unfired), ...lacks];
  }

  /** Says what is left to say, and writes the report. Returns a status to take the command's place. */
  async close(
    { ending, unfired, functions, failure }: End,
    { command, options: { strict, report } }: { command: readonly string[]; options: RunOptions },
  ): Promise<number | undefined> {
    const doubts = [...failure ? [failure] : [], ...this.doubts(unfired)];
    if (strict) doubts.slice(failure ? 1 : 0).forEach((doubt) => warn(`--strict: ${doubt}`));
    else neverFired(unfired).forEach(this.notices.say);
    if (report !== undefined && this.recorder) {
      const { recorder } = this;
      const run = recorder.conclude({ ending, doubts, functions });
      try {
        (await import("../report/file.ts")).writeReport(report, {
          mode: recorder.mode,
          command,
          started: new Date(this.#startMs).toISOString(),
          type: "run",
          ...run,
          timeline: recorder.timeline(),
        });
      } catch (error) {
        failureStatus(error);
        return OWN_FAILURE;
      }
    }
    return strict && doubts.length > 0 ? OWN_FAILURE : undefined;
  }
}
