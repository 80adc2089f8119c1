/** Orders to the guest's init, and its reports. `programs/init/` has the other end, and the verbs. */

import { concat, KIB, NO_BYTES } from "../../base/bytes.ts";
import { codeOfErrno, ERRNO, IcefsError } from "../../base/errors.ts";
import { Layout } from "../../base/layout.ts";
import { Job, type Task, waitFor } from "../../base/task.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { cText, errno, POLL, strerror } from "../../os/libc.ts";
import { MESSAGE, sys } from "./syscalls.ts";

const MAX_MESSAGE_BYTES = 160 * KIB;
const ORDER_HEADER = new Layout(12, { id: [0, 4], isSlow: [4, 4], wordCount: [8, 4] });
const REPORT_HEADER = new Layout(12, { kind: [0, 4], subject: [4, 4], value: [8, 4] });
const REPORT = ["done", "output", "taken", "started", "changed", "terminalWanted"] as const;

export interface Order {
  /** The verb, and its arguments. */
  readonly words: readonly (string | number)[];
  readonly data?: Uint8Array;
  /** It may sleep in the driver, so later orders do not wait for it. */
  readonly isSlow?: boolean;
}

export interface Report {
  /** An order's id, a stream or a process. */
  readonly subject: number;
  readonly value: number;
  readonly data: Uint8Array;
}

type Listeners = Partial<Record<typeof REPORT[number], (report: Report) => void>>;

export class Line {
  readonly #fd: number;
  readonly #loop: EventLoop;
  readonly #onEnd: () => void;
  readonly #buffer = new Uint8Array(MAX_MESSAGE_BYTES);
  /** Bounded by the command's words and environment, and by a chunk for each stream. */
  readonly #unsent: Uint8Array[] = [];
  readonly #open = new Map<number, Job<Report>>();
  readonly #listeners: Listeners = { done: (report) => this.#settle(report) };
  #lastId = 0;

  constructor(fd: number, { loop, onEnd }: { loop: EventLoop; onEnd: () => void }) {
    this.#fd = fd;
    this.#loop = loop;
    this.#onEnd = onEnd;
    this.#watch();
  }

  /** A kind of report has one listener, the latest. */
  listen(listeners: Omit<Listeners, "done">): void {
    Object.assign(this.#listeners, listeners);
  }

  /** For an order whose outcome does not matter. */
  tell(order: Order): void {
    this.#send(order, 0);
  }

  /** Returns the answer, or throws the errno that the order failed with. */
  *ask(order: Order): Task<Uint8Array> {
    return (yield* this.askAll([order]))[0];
  }

  /** Sends all at once, so that the guest need not wait between them. */
  *askAll(orders: readonly Order[]): Task<Uint8Array[]> {
    const jobs = orders.map((order) => {
      const job = new Job<Report>();
      this.#open.set(++this.#lastId, job);
      this.#send(order, this.#lastId);
      return job;
    });
    const answers = [];
    for (const [i, job] of jobs.entries()) {
      // The watchdog bounds this wait.
      yield* waitFor({ signal: job.changed, until: () => job.done });
      const { value, data } = job.result();
      if (value !== 0) {
        const words = orders[i].words.join(" ").trim();
        throw new IcefsError(
          codeOfErrno(value),
          `"${words}" failed in the guest: ${strerror(value)}`,
        );
      }
      answers.push(data);
    }
    return answers;
  }

  #settle(report: Report): void {
    const job = this.#open.get(report.subject);
    this.#open.delete(report.subject);
    job?.settle({ value: report });
  }

  #send({ words, data = NO_BYTES, isSlow = false }: Order, id: number): void {
    const header = ORDER_HEADER.encode({ id, isSlow: Number(isSlow), wordCount: words.length - 1 });
    const message = concat([header, ...words.map((word) => cText(String(word))), data]);
    if (message.length > MAX_MESSAGE_BYTES) throw new Error(`the order "${words[0]}" is too long`);
    if (this.#unsent.push(message) === 1 && !this.#flush()) this.#watch();
  }

  /** Returns whether all has been sent. */
  #flush(): boolean {
    for (let message; (message = this.#unsent[0]); this.#unsent.shift()) {
      const flags = MESSAGE.DONT_WAIT | MESSAGE.NO_SIGNAL;
      const sent = sys.send(this.#fd, message, BigInt(message.length), flags);
      if (sent < 0 && errno() === ERRNO.EAGAIN) return false;
    }
    return true;
  }

  #watch(): void {
    this.#loop.unwatch(this.#fd);
    this.#loop.watch(this.#fd, POLL.IN | (this.#unsent.length > 0 ? POLL.OUT : 0), (events) => {
      if (events & POLL.OUT && this.#flush()) this.#watch();
      if (events & ~POLL.OUT) this.receive();
    });
  }

  /** Takes a report. Returns false if there was none. */
  receive(): boolean {
    const buffer = this.#buffer;
    const length = sys.recv(this.#fd, buffer, BigInt(buffer.length), MESSAGE.DONT_WAIT);
    if (length < 0 && errno() === ERRNO.EAGAIN) return false;
    if (length < REPORT_HEADER.size) {
      this.#loop.unwatch(this.#fd);
      this.#onEnd();
      return false;
    }
    const { kind, subject, value } = REPORT_HEADER.decode(buffer);
    const data = buffer.slice(REPORT_HEADER.size, length);
    this.#listeners[REPORT[kind]]?.({ subject, value, data });
    return true;
  }
}
