/** A process that performs one trial after another, as the sweep sees it. */

import { utf8 } from "../base/bytes.ts";
import { IcefsError, UsageError } from "../base/errors.ts";
import { programCommand } from "../os/program.ts";
import { linesIn } from "./lines.ts";
import { ENDLESS_ATTEMPTS, type Order, type Result, type TrialSettings } from "./trial.ts";

const MAX_TIMER_MS = 2 ** 31 - 1;
const BOOTS_MS = 600_000;

interface Performed {
  readonly result: Result;
  readonly notices: readonly string[];
}

export type Answer = Performed | { readonly failure: string; readonly isUsage: boolean };

/** Far more than a trial's own bounds allow: a job that takes this long is stuck itself. */
function patienceMs({ timeoutMs }: Order): number {
  return Math.min(MAX_TIMER_MS, 2 * ENDLESS_ATTEMPTS * timeoutMs + BOOTS_MS);
}

export class Worker {
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #answers: AsyncGenerator<string, void>;
  /** Its launcher or its guest's keeper has this stream too, so its end is the end of them all. */
  readonly #errors: Promise<string>;

  constructor(settings: TrialSettings) {
    const [program, ...args] = programCommand(new URL("./worker-main.ts", import.meta.url), []);
    // Ctrl-C is for the sweep alone, which then ends its workers.
    const child = this.#child = new Deno.Command(program, {
      args,
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
      detached: true,
    }).spawn();
    this.#input = child.stdin.getWriter();
    this.#answers = linesIn(child.stdout);
    this.#errors = new Response(child.stderr).text();
    this.#send(settings);
  }

  async perform(order: Order): Promise<Performed> {
    this.#send(order);
    const watchdog = setTimeout(() => this.close(), patienceMs(order));
    const { value: line } = await this.#answers.next();
    clearTimeout(watchdog);
    const answer: Answer = line ? JSON.parse(line) : {
      failure: `a job of the sweep has died, or was stuck ${(await this.#errors).slice(-500)}`
        .trim(),
    };
    if ("result" in answer) return answer;
    throw answer.isUsage ? new UsageError(answer.failure) : new IcefsError("EIO", answer.failure);
  }

  /** Ends a trial that is under way too. Settles when nothing of it is left. */
  async close(): Promise<void> {
    try {
      this.#child.kill("SIGKILL");
    } catch {
      // It has ended already.
    }
    await Promise.all([this.#child.status, this.#errors]);
  }

  #send(message: object): void {
    // One that has failed says why in its answer.
    this.#input.write(utf8(`${JSON.stringify(message)}\n`)).catch(() => {});
  }
}
