/** Gives the command in the guest each descriptor that the caller gave us. */

import { IcefsError } from "../../base/errors.ts";
import { type Task, waitFor } from "../../base/task.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { libc } from "../../os/libc.ts";
import { Input } from "./input.ts";
import type { Line } from "./line.ts";
import { Output } from "./output.ts";
import { sys } from "./syscalls.ts";
import { type Guard, Terminal } from "./terminal.ts";

/** As in programs/init/init.h. */
const MAX_STREAMS = 32;
const GET_FLAGS = 3;
const ACCESS_MODE = 3;
const READ_ONLY = 0;
const NULL_DEVICE = 0x103;
const NAMES = ["standard input", "standard output", "standard error"];

type Kind = "input" | "output" | "null" | "terminal";

function kindOf(fd: number, file: Deno.FileInfo): Kind {
  if (file.isCharDevice && file.rdev === NULL_DEVICE) return "null";
  const isReadOnly = (libc.fcntl(fd, GET_FLAGS, 0) & ACCESS_MODE) === READ_ONLY;
  return fd === 0 || isReadOnly ? "input" : "output";
}

export class Streams {
  readonly areCallers = true;
  terminal?: Terminal;
  readonly #line: Line;
  readonly #inputs = new Map<number, Input>();
  readonly #outputs = new Map<number, { fd: number; output: Output }>();

  constructor(
    fds: readonly number[],
    { line, loop, guard }: { line: Line; loop: EventLoop; guard: Guard },
  ) {
    this.#line = line;
    line.listen({
      output: ({ subject, data }) => this.#outputs.get(subject)?.output.take(data),
      taken: ({ subject, value }) => (this.#inputs.get(subject) ?? this.terminal)?.taken(value),
      terminalWanted: () => this.terminal?.claim(),
    });
    const described = fds.map((fd) => ({ fd, file: Deno.statSync(`/proc/self/fd/${fd}`) }));
    // `< /dev/tty` is the same terminal under another number, and not open for our output.
    const terminals = described.filter(({ fd }) => fd < NAMES.length && sys.isatty(fd) === 1);
    const shown = terminals.find(({ fd }) => fd > 0) ?? terminals[0];
    // Descriptors for one file share a stream, so that `2>&1` keeps its order.
    const streams = new Map<string, number>();
    for (const { fd, file } of described) {
      const kind = shown && sys.isatty(fd) === 1 ? "terminal" : kindOf(fd, file);
      const isApart = kind === "input" && file.isFile;
      const key = kind === "terminal" ? kind : [kind, file.dev, file.ino, isApart && fd].join();
      const isNew = !streams.has(key);
      const stream = streams.get(key) ?? streams.size;
      if (stream === MAX_STREAMS) {
        throw new IcefsError("EMFILE", `a command can be given at most ${MAX_STREAMS} open files`);
      }
      streams.set(key, stream);
      const relay = { line, loop, stream };
      if (isNew && kind === "terminal") {
        this.terminal = new Terminal(shown.fd, relay, guard);
        this.#outputs.set(stream, { fd, output: this.terminal.output });
      }
      line.tell({ words: ["stream", stream, isNew && kind !== "terminal" ? kind : "same", fd] });
      if (isNew && kind === "input") this.#inputs.set(stream, new Input(fd, file, relay));
      if (isNew && kind === "output") {
        this.#outputs.set(stream, { fd, output: new Output(fd, relay, file) });
      }
    }
  }

  /** Once the command has ended: passes on the rest of its output, and throws if any was lost. */
  *drain(): Task {
    for (const input of this.#inputs.values()) input.stop();
    yield* this.#line.ask({ words: ["drain"] });
    for (const { output } of this.#outputs.values()) {
      yield* waitFor({ signal: output.changed, until: () => output.isDone });
    }
    for (const { fd, output } of this.#outputs.values()) {
      if (output.failure === undefined || output === this.terminal?.output) continue;
      throw new IcefsError(
        "EIO",
        `cannot write to ${NAMES[fd] ?? `descriptor ${fd}`}: ${output.failure}`,
      );
    }
  }

  /** Once the guest has failed: passes on what has come, since that shows how far the command got. */
  *abandon(): Task {
    for (const input of this.#inputs.values()) input.stop();
    for (const { output } of this.#outputs.values()) {
      output.take(new Uint8Array(0));
      yield* waitFor({ signal: output.changed, until: () => output.isDone });
    }
  }
}
