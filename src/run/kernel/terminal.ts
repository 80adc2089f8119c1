/**
 * The user's terminal, joined to one in the guest. It is left as it is until a program there waits
 * for keys or changes the modes. So a command that does neither takes no keys that were typed
 * ahead, runs in the background, and shares the terminal with a pager.
 */

import { concat, fromLatin1, latin1 } from "../../base/bytes.ts";
import { ERRNO } from "../../base/errors.ts";
import { Layout } from "../../base/layout.ts";
import { errno, libc, POLL } from "../../os/libc.ts";
import { SIGNAL } from "../../os/signals.ts";
import type { Relay } from "./input.ts";
import { Output } from "./output.ts";
import { eventsOf, sys } from "./syscalls.ts";

const REQUEST = { GET_MODES: 0x5401n, SET_MODES: 0x5402n, GET_SIZE: 0x5413n } as const;
/** The kernel's `struct termios`. */
const MODES = new Layout(36, {
  input: [0, 4],
  output: [4, 4],
  local: [12, 4],
  interruptKey: [17, 1],
  quitKey: [18, 1],
  endKey: [21, 1],
  time: [22, 1],
  minimum: [23, 1],
});
const OPOST = 0x1;
const ONLCR = 0x4;
const ICANON = 0x2;
const WINDOW_SIZE_BYTES = 8;
/** What a terminal holds of keys that nobody has read. */
const KEYS_BYTES = 4096;

export type Guard = (fd: number, modes: { raw: Uint8Array; before: Uint8Array }) => void;

function changed(modes: Uint8Array, values: Parameters<typeof MODES.write>[1]): Uint8Array {
  const copy = modes.slice();
  MODES.write(copy, values);
  return copy;
}

export class Terminal {
  readonly output: Output;
  readonly #fd: number;
  readonly #relay: Relay;
  readonly #guard: Guard;
  readonly #keys = new Uint8Array(KEYS_BYTES);
  /** Set while the terminal is ours. */
  #modes?: { raw: Uint8Array; before: Uint8Array };
  #isFeeding = false;
  #lastKeys: Uint8Array = new Uint8Array(0);

  constructor(fd: number, relay: Relay, guard: Guard) {
    this.#fd = fd;
    this.#relay = relay;
    this.#guard = guard;
    relay.line.tell({ words: ["terminal", relay.stream], data: this.#presentModes() });
    this.resize();
    this.output = new Output(fd, relay, { write: (part) => this.#write(part) });
  }

  get isClaimed(): boolean {
    return this.#modes !== undefined;
  }

  /** Whether a signal came of a key that the rest of the caller's job would have got as well. */
  wasTyped(signal: number): boolean {
    const key = { [SIGNAL.SIGINT]: "interruptKey", [SIGNAL.SIGQUIT]: "quitKey" } as const;
    if (!this.#modes || (signal !== SIGNAL.SIGINT && signal !== SIGNAL.SIGQUIT)) return false;
    return this.#lastKeys.includes(MODES.get(this.#modes.before, key[signal]));
  }

  resize(): void {
    const size = new Uint8Array(WINDOW_SIZE_BYTES);
    sys.ioctl(this.#fd, REQUEST.GET_SIZE, size);
    this.#relay.line.tell({ words: ["resize"], data: size });
  }

  /** In the background this stops us until we are in the foreground, as it would the command. */
  claim(): void {
    // Until then the modes are those of the shell's prompt, so a harmless request goes first.
    if (this.#modes || sys.tcdrain(this.#fd) < 0) return;
    const before = this.#presentModes();
    if (MODES.get(before, "local") & ICANON) this.#passTypedLines(before);
    // Output stays as it is, for our own notices and for other programs of the same job.
    const raw = changed(before, { input: 0, local: 0, time: 0, minimum: 1 });
    this.#guard(this.#fd, this.#modes = { raw, before });
    this.#setModes(raw);
    this.resize();
    this.#awaitKeys();
  }

  release(): void {
    if (!this.#modes) return;
    this.#relay.loop.unwatch(this.#fd);
    this.#setModes(this.#modes.before);
    this.#modes = undefined;
  }

  taken(): void {
    this.#isFeeding = false;
    this.#awaitKeys();
  }

  #presentModes(): Uint8Array {
    const modes = new Uint8Array(MODES.size);
    sys.ioctl(this.#fd, REQUEST.GET_MODES, modes);
    return modes;
  }

  #setModes(modes: Uint8Array): number {
    return sys.ioctl(this.#fd, REQUEST.SET_MODES, modes);
  }

  #readKeys(): Uint8Array | undefined {
    const length = libc.read(this.#fd, this.#keys, BigInt(KEYS_BYTES));
    return length < 0 ? undefined : this.#keys.slice(0, length);
  }

  /** They have been echoed, and an end of file among them would not survive the change of modes. */
  #passTypedLines(modes: Uint8Array): void {
    const lines: Uint8Array[] = [];
    const end = Uint8Array.of(MODES.get(modes, "endKey"));
    for (let total = 0; total < KEYS_BYTES && eventsOf(this.#fd, POLL.IN) === POLL.IN;) {
      const line = this.#readKeys();
      if (!line) break;
      lines.push(line, ...latin1(line).endsWith("\n") ? [] : [end]);
      total += line.length + 1;
    }
    if (lines.length > 0) this.#relay.line.tell({ words: ["type"], data: concat(lines) });
  }

  #awaitKeys(): void {
    const { line, loop, stream } = this.#relay;
    if (!this.#modes || this.#isFeeding) return;
    loop.watch(this.#fd, POLL.IN, () => {
      loop.unwatch(this.#fd);
      // Another program of the job may have taken them.
      if (eventsOf(this.#fd, POLL.IN) === 0) return this.#awaitKeys();
      const keys = this.#readKeys();
      if (!keys?.length) return this.#hangUp();
      this.#isFeeding = true;
      line.tell({ words: ["feed", stream], data: this.#lastKeys = keys });
    });
  }

  #hangUp(): void {
    this.#relay.line.tell({ words: ["close", this.#relay.stream] });
    this.output.take(new Uint8Array(0));
  }

  /** The guest's terminal has done to the output what the user's would, which must not do it again. */
  #write(part: Uint8Array): number {
    const write = (bytes: Uint8Array): number => libc.write(this.#fd, bytes, BigInt(bytes.length));
    const modes = this.#presentModes();
    const output = MODES.get(modes, "output");
    if (!(output & OPOST && output & ONLCR)) return write(part);
    const text = latin1(part);
    if (this.#modes && /(^|[^\r])\n/.test(text)) {
      this.#setModes(changed(modes, { output: output & ~OPOST }));
      const written = write(part);
      this.#setModes(modes);
      return written;
    }
    const bare = fromLatin1(text.replaceAll("\r\n", "\n"));
    for (let done = 0; done < bare.length;) {
      eventsOf(this.#fd, POLL.OUT, 1);
      const written = write(bare.subarray(done));
      if (written < 0 && errno() !== ERRNO.EAGAIN && errno() !== ERRNO.EINTR) return written;
      done += Math.max(written, 0);
    }
    return part.length;
  }
}
