/** Streams for a program in the guest that end in this process, and not in our caller's descriptors. */

import { Signal, type Task, waitFor } from "../../base/task.ts";
import type { CommandStreams } from "../../run/kernel/command.ts";
import { CHUNK_BYTES } from "../../run/kernel/input.ts";
import type { Line } from "../../run/kernel/line.ts";

const INPUT = 0;

export interface Ends {
  /** Without it, standard input is /dev/null. */
  readonly input?: Uint8Array;
  readonly output: (bytes: Uint8Array) => void;
  /** Without it, standard error is standard output. */
  readonly errors?: (bytes: Uint8Array) => void;
}

export class Pipes implements CommandStreams {
  readonly areCallers = false;
  readonly #line: Line;
  readonly #changed = new Signal();
  readonly #open = new Map<number, (bytes: Uint8Array) => void>();

  constructor(line: Line, { input, output, errors }: Ends) {
    this.#line = line;
    let rest = input;
    const feed = (): void => {
      const data = rest?.subarray(0, CHUNK_BYTES);
      rest = rest?.subarray(CHUNK_BYTES);
      line.tell({ words: [data?.length ? "feed" : "close", INPUT], data });
    };
    line.listen({ taken: feed, output: ({ subject, data }) => this.#take(subject, data) });
    line.tell({ words: ["stream", INPUT, input ? "input" : "null", 0] });
    if (input) feed();
    this.#add(1, output);
    if (errors) this.#add(2, errors);
    else line.tell({ words: ["stream", 1, "same", 2] });
  }

  *drain(): Task {
    yield* this.#line.ask({ words: ["drain"] });
    yield* waitFor({ signal: this.#changed, until: () => this.#open.size === 0 });
  }

  #add(fd: number, take: (bytes: Uint8Array) => void): void {
    this.#open.set(fd, take);
    this.#line.tell({ words: ["stream", fd, "output", fd] });
    this.#line.tell({ words: ["room", fd, 2 * CHUNK_BYTES] });
  }

  /** No bytes are the stream's end. */
  #take(stream: number, bytes: Uint8Array): void {
    if (bytes.length === 0) {
      this.#open.delete(stream);
      return this.#changed.notify();
    }
    this.#open.get(stream)?.(bytes);
    this.#line.tell({ words: ["room", stream, bytes.length] });
  }
}
