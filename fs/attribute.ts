/** Files of our own that hold a short text. They forgive letter case, blanks and CRLF. */

import { fromUtf8, NO_BYTES, utf8 } from "../src/base/bytes.ts";
import { IcefsError } from "../src/base/errors.ts";
import type { Scheduler } from "../src/base/scheduler.ts";
import type { Task } from "../src/base/task.ts";
import { normalized } from "../src/base/words.ts";
import type { Driver } from "../src/driver/driver.ts";
import type { Answer, FileNode } from "./node.ts";

const MAX_TEXT_BYTES = 4096;

/** Whose files these are. */
export interface Scope {
  readonly scheduler: Scheduler;
  /** Once this is false, descriptors that are still open give EIO. */
  readonly alive?: () => boolean;
}

export function scopeOf(driver: Driver): Scope {
  return { scheduler: driver.device.scheduler, alive: () => driver.isBound };
}

export function checkAlive({ alive }: Scope): void {
  if (alive?.() === false) {
    throw new IcefsError("EIO", "the driver was unloaded after this file was opened");
  }
}

function* mapped<T, U>(task: Task<T>, map: (value: T) => U): Task<U> {
  return map(yield* task);
}

/** Runs a task for its effect, and answers with `value`. */
export function andThen<T>(task: Task<unknown>, value: T): Task<T> {
  return mapped(task, () => value);
}

export interface Attribute {
  /** Called at each read from the start, so one pass over the file sees one text. */
  readonly read?: () => string | Task<string>;
  /** Gets the text in lower case, with no blanks around it. */
  readonly write?: (text: string, bytes: Uint8Array) => Task<unknown> | void;
  /** In place of `write`: any write, and a truncation, calls this. */
  readonly clear?: () => void;
  /** Gives `write` its text as it came. */
  readonly exact?: boolean;
  readonly size?: number;
}

export function attribute(scope: Scope, { read, write, clear, exact, size }: Attribute): FileNode {
  return {
    kind: "file",
    mode: (read ? 0o444 : 0) | (write || clear ? 0o200 : 0),
    size,
    truncate: clear,
    open() {
      let content: Uint8Array | undefined;
      return {
        read(length, position): Answer<Uint8Array> {
          checkAlive(scope);
          const part = (text?: string): Uint8Array => {
            if (text !== undefined) content = utf8(text);
            return (content ?? NO_BYTES).subarray(position, position + length);
          };
          if (!read || (content && position > 0)) return part();
          const text = read();
          return typeof text === "string" ? part(text) : scope.scheduler.spawn(mapped(text, part));
        },
        write(data): Answer<number> {
          checkAlive(scope);
          clear?.();
          if (!write) return data.length;
          if (data.length > MAX_TEXT_BYTES) {
            throw new IcefsError("EINVAL", `a write has at most ${MAX_TEXT_BYTES} bytes`);
          }
          const task = write(exact ? fromUtf8(data) : normalized(data), data);
          return task ? scope.scheduler.spawn(andThen(task, data.length)) : data.length;
        },
      };
    },
  };
}

/** A value and a newline. */
export function line(task: Task<string | number>): Task<string> {
  return mapped(task, (value) => `${value}\n`);
}
