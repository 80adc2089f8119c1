/**
 * Nine in ten of a probe's commands read the flash, and cards that are alike give the same answers.
 * So a first probe takes over what an earlier one read, with its trace, its counters and the time
 * that it took, if this card's flash has the same bytes wherever those commands looked.
 */

import type { Task } from "../base/task.ts";
import type { Card } from "../card/card.ts";
import type { Excerpt } from "../card/trace.ts";
import type { Flash } from "../formats/flash/chip.ts";
import { OPCODE } from "../protocol/commands.ts";
import { STATUS } from "../protocol/descriptor.ts";
import { NVM } from "../protocol/nvm.ts";

/** For each name. More kinds of card than this are read one by one. */
const MAX_RECORDINGS = 16;

interface Range {
  readonly offset: number;
  readonly length: number;
}

interface Recording {
  readonly flash: Flash;
  readonly ranges: readonly Range[];
  readonly excerpt: Excerpt;
  readonly tookUs: number;
  readonly result: unknown;
}

/** Nothing if any of the commands depends on more than the bytes at a place in the flash. */
function rangesRead({ commands }: Excerpt): Range[] | undefined {
  const ranges: Range[] = [];
  for (const { opcode, params, status } of commands) {
    const isLocking = opcode === OPCODE.req_res || opcode === OPCODE.release_res;
    if (isLocking && status === STATUS.OK) continue;
    if (opcode !== OPCODE.nvm_read) return undefined;
    const read = NVM.decode(params);
    // A read is refused for where it lies, whatever is there.
    if (read.module !== 0 || (status !== STATUS.OK && status !== STATUS.EINVAL)) return undefined;
    if (status === STATUS.OK) ranges.push(read);
  }
  return ranges;
}

export class AlikeReads {
  readonly #recordings = new Map<string, Recording[]>();

  /**
   * `reads` must do nothing but read the flash, in the same way for each `name`, and its result is
   * shared. The card must be as it was powered on, with the host's clock standing still.
   */
  *run<T>(name: string, reads: Task<T>, { card, pf }: { card: Card; pf: number }): Task<T> {
    const { trace, faults } = card.functions[pf];
    // Rules and watchers must meet each command.
    if (faults.describe() !== "" || trace.isWatched) return yield* reads;
    const { flash } = card.nvm;
    const recordings = this.#recordings.get(name) ?? [];
    const alike = recordings.find((one) =>
      one.ranges.every(({ offset, length }) => flash.isSameAs(one.flash, offset, length))
    );
    if (alike) {
      trace.repeat(alike.excerpt);
      if (alike.tookUs > 0) yield { timeoutUs: alike.tookUs };
      return alike.result as T;
    }
    if (recordings.length === MAX_RECORDINGS) return yield* reads;

    const [startUs, from] = [card.scheduler.nowUs(), trace.nextSeq];
    const result = yield* reads;
    const tookUs = card.scheduler.nowUs() - startUs;
    const excerpt = trace.excerpt(from);
    const ranges = excerpt && rangesRead(excerpt);
    if (excerpt && ranges) {
      const recording = { flash: flash.copy(), ranges, excerpt, tookUs, result };
      this.#recordings.set(name, [...recordings, recording]);
    }
    return result;
  }
}
