/** A command in the guest, from its start until all that it has left behind is gone. */

import { fromLatin1, latin1 } from "../../base/bytes.ts";
import { IcefsError, quote } from "../../base/errors.ts";
import { attempt, Signal, type Task, waitFor } from "../../base/task.ts";
import { strerror, tell } from "../../os/libc.ts";
import { SIGNAL } from "../../os/signals.ts";
import type { Exit } from "../../os/spawn.ts";
import { callersOpenFiles } from "../environment.ts";
import type { Notices } from "../notices.ts";
import type { Line } from "./line.ts";
import { IGNORED_SIGNALS, suffer } from "./signals.ts";
import type { Streams } from "./streams.ts";
import { sys } from "./syscalls.ts";

/** For what the command left running, such as a `tee` that has yet to write its last line. */
const GRACE_MS = 400;
const RLIMIT_NOFILE = 7;
/** The guest's kernel allows no more. */
const MAX_OPEN_FILES = 1n << 20n;
const STOPPED = 0x7f;

/** Every text ends with its NUL. */
export interface Invocation {
  readonly words: readonly Uint8Array[];
  readonly environment: readonly Uint8Array[];
  readonly folder: string;
}

/** `wasTyped`: the signal came of a key, which only the guest has seen. */
export type Outcome = Exit & { readonly wasTyped?: boolean };

function openFileLimits(): string[] {
  const limits = new BigUint64Array(2);
  sys.getrlimit(RLIMIT_NOFILE, limits);
  return [callersOpenFiles() ?? limits[0], limits[1]].map((limit) =>
    String(limit < MAX_OPEN_FILES ? limit : MAX_OPEN_FILES)
  );
}

/** What a command needs of its descriptors. */
export type CommandStreams = Pick<Streams, "terminal" | "drain"> & {
  /** Whether they are our caller's, who is then to see the command stop. */
  readonly areCallers: boolean;
};

export class Command {
  readonly #line: Line;
  readonly #streams: CommandStreams;
  readonly #changed = new Signal();
  #pid?: number;
  #stoppedBy?: number;
  #outcome?: Outcome;

  constructor(line: Line, streams: CommandStreams) {
    this.#line = line;
    this.#streams = streams;
  }

  /** Before the command's start and after its end, a signal does to us what it does by default. */
  signal(signal: number, { toGroup }: { toGroup: boolean }): void {
    if (this.#pid !== undefined && !this.#outcome) {
      this.#line.tell({ words: ["signal", toGroup ? -this.#pid : this.#pid, signal] });
    } else if (!(IGNORED_SIGNALS >> BigInt(signal - 1) & 1n)) suffer(signal, { withGroup: false });
  }

  *run(
    { words, environment, folder }: Invocation,
    notices: Pick<Notices, "say" | "killed">,
  ): Task<Outcome> {
    const line = this.#line;
    line.listen({
      started: ({ subject, value }) => this.#started(subject, { errno: value, name: words[0] }),
      changed: ({ subject, value }) => subject === this.#pid && this.#waited(value),
    });
    for (const data of words) line.tell({ words: ["word"], data });
    for (const data of environment) line.tell({ words: ["variable"], data });
    // One in the host's /sys or /proc, say.
    const isMissing = (yield* attempt(line.ask({ words: ["find", folder] }))) instanceof IcefsError;
    if (isMissing) notices.say(`the guest has no ${quote(folder)}, so the command starts in "/"`);
    yield* line.ask({
      words: [
        "start",
        isMissing ? "/" : folder,
        Deno.umask(),
        String(IGNORED_SIGNALS),
        ...openFileLimits(),
      ],
    });
    while (!this.#outcome) {
      yield* waitFor({ signal: this.#changed, until: () => !!(this.#outcome ?? this.#stoppedBy) });
      if (this.#stoppedBy) yield* this.#stopToo(this.#stoppedBy);
    }

    const killed = latin1(yield* line.ask({ words: ["end", GRACE_MS], isSlow: true }));
    yield* this.#streams.drain();
    const processes = Array.from(killed.matchAll(/^(\d+) (.*)$/gm), ([, pid, name]) => ({
      pid: Number(pid),
      name: new TextDecoder().decode(fromLatin1(name)),
    }));
    if (processes.length > 0) notices.killed(processes);
    return this.#outcome;
  }

  #started(pid: number, { errno, name }: { errno: number; name: Uint8Array }): void {
    this.#pid = pid;
    if (errno === 0) return;
    tell(`cannot run ${quote(new TextDecoder().decode(name.subarray(0, -1)))}: ${strerror(errno)}`);
    // There is no process whose end would be reported.
    if (pid === 0) this.#waited(126 << 8);
  }

  #waited(waitStatus: number): void {
    const [low, high] = [waitStatus & 0x7f, waitStatus >> 8 & 0xff];
    const wasTyped = this.#streams.terminal?.wasTyped(low) ?? false;
    if (low === STOPPED) this.#stoppedBy = this.#streams.areCallers ? high : undefined;
    else this.#outcome = low === 0 ? { status: high } : { signal: low, wasTyped };
    this.#changed.notify();
  }

  /** The caller's shell gets its prompt back, and the command goes on when we do. */
  *#stopToo(signal: number): Task {
    this.#stoppedBy = undefined;
    // The output so far comes before the answer.
    yield* this.#line.ask({ words: ["ping"] });
    const { terminal } = this.#streams;
    // With no shell to go back to, a program in the guest may be the one to continue it.
    if (this.#outcome || (signal === SIGNAL.SIGSTOP && !terminal)) return;
    const wasClaimed = terminal?.isClaimed ?? false;
    terminal?.release();
    // Ctrl-Z has then reached only the guest.
    suffer(signal, { withGroup: wasClaimed && signal === SIGNAL.SIGTSTP });
    if (wasClaimed) terminal?.claim();
    this.signal(SIGNAL.SIGCONT, { toGroup: true });
  }
}
