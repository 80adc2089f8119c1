/** The User-Mode Linux process, below a keeper (`programs/keeper.c`) that outlives even `kill -9`. */

import { concat, uintBytes } from "../../base/bytes.ts";
import type { EventLoop } from "../../os/event-loop.ts";
import { cText, FCNTL, keepAcrossExec, libc, POLL } from "../../os/libc.ts";
import { SIGNAL } from "../../os/signals.ts";
import { spawn } from "../../os/spawn.ts";
import type { Console } from "./console.ts";
import type { Programs } from "./programs.ts";
import { eventsOf, MESSAGE, SOCKET, socketPair, sys } from "./syscalls.ts";

const SHUT_WRITE = 1;
const SIGXFSZ = 25;
/** A process that SIGKILL has not ended by then is beyond us. */
const GIVE_UP_SECONDS = 10;

const NO_PTRACE = "--kernel needs ptrace, which is refused here: leave out strace -f or a " +
  "debugger, allow ptrace in the container's seccomp profile, or set kernel.yama.ptrace_scope to 1";

const ARGUMENTS = [
  "root=/dev/root",
  "rootfstype=hostfs",
  "rootflags=/",
  "ro",
  "con=null",
  "ssl=null",
  // Nothing comes in, but the null channel would log an error there.
  "con0=fd:1",
  "loglevel=7",
  // A kernel that has faulted once answers nothing that could be trusted.
  "oops=panic",
  "hung_task_panic=1",
  // This would make a folder in the user's home.
  "initcall_blacklist=make_umid_init",
];

interface UmlOptions {
  readonly linux: string;
  readonly programs: Programs;
  readonly kernelArguments: readonly string[];
  /** Descriptors that the kernel gets under the same numbers. */
  readonly inherit: readonly number[];
  readonly console: Console;
  readonly loop: EventLoop;
  readonly onEnd: () => void;
}

export class Uml {
  readonly console: Console;
  readonly #keeperPid: number;
  readonly #lifeline: number;
  readonly #consoleFd: number;
  readonly #loop: EventLoop;
  readonly #buffer = new Uint8Array(0x4000);
  #pid?: number;
  #waitStatus?: number;

  constructor({ linux, programs, kernelArguments, inherit, console, loop, onEnd }: UmlOptions) {
    this.console = console;
    this.#loop = loop;
    const lifeline = socketPair();
    const output = socketPair(SOCKET.STREAM);
    const passed = [lifeline.theirs, output.theirs, ...inherit];
    const words = [linux, ...ARGUMENTS, `init="${programs.init}"`, ...kernelArguments];
    passed.forEach(keepAcrossExec);
    // It shares our standard streams, of which one may be the user's terminal.
    this.#keeperPid = spawn(
      [programs.keeper, String(lifeline.theirs), String(output.theirs), ...words].map(cText),
      { environment: [] },
    );
    for (const fd of passed) libc.fcntl(fd, FCNTL.SET_FD, FCNTL.CLOEXEC);
    libc.close(lifeline.theirs);
    libc.close(output.theirs);
    this.#lifeline = lifeline.ours;
    this.#consoleFd = output.ours;

    loop.watch(output.ours, POLL.IN, () => this.readConsole() || loop.unwatch(output.ours));
    loop.watch(lifeline.ours, POLL.IN, () => {
      if (this.#hearKeeper() && this.#waitStatus === undefined) return;
      loop.unwatch(lifeline.ours);
      onEnd();
    });
  }

  /** After `stop`: what went wrong, and on further lines the kernel's own words. */
  explainEnd(reason?: string): string {
    if (this.console.lacksPtrace) return NO_PTRACE;
    const first = this.console.hasPanicked
      ? "the guest's kernel panicked"
      : reason ?? this.#cause();
    const words = this.console.lastWords();
    return [words.length > 0 ? `${first}; its last words:` : first, ...words].join("\n  ");
  }

  /** Takes in all that the kernel has written so far. Returns false if no more can come. */
  readConsole(): boolean {
    const buffer = this.#buffer;
    for (;;) {
      const length = sys.recv(this.#consoleFd, buffer, BigInt(buffer.length), MESSAGE.DONT_WAIT);
      if (length <= 0) return length < 0;
      this.console.take(buffer.subarray(0, length));
    }
  }

  /** If we are killed while a terminal has the modes `raw`, the keeper gives it those `before`. */
  guardTerminal(fd: number, { raw, before }: { raw: Uint8Array; before: Uint8Array }): void {
    const message = concat([uintBytes(4, fd), raw, before]);
    sys.send(this.#lifeline, message, BigInt(message.length), MESSAGE.NO_SIGNAL);
  }

  /**
   * Returns once every process has gone. The guest is not powered off: that takes time, and runs
   * the driver's shutdown, which a script under test must not be able to count on.
   */
  stop({ isEnding }: { isEnding: boolean }): void {
    // Its sockets close a moment before the keeper knows its status.
    if (isEnding && this.#waitStatus === undefined) eventsOf(this.#lifeline, POLL.IN, 1);
    sys.shutdown(this.#lifeline, SHUT_WRITE);
    while (eventsOf(this.#lifeline, POLL.IN, GIVE_UP_SECONDS) !== 0 && this.#hearKeeper());
    // In case the keeper was killed.
    if (this.#pid !== undefined) sys.kill(-this.#pid, SIGNAL.SIGKILL);
    // In a container nobody else may reap it.
    if (eventsOf(this.#lifeline, POLL.IN) !== 0) sys.waitpid(this.#keeperPid, null, 0);
    this.readConsole();
  }

  /** After `stop`. */
  close(): void {
    for (const fd of [this.#lifeline, this.#consoleFd]) {
      this.#loop.unwatch(fd);
      libc.close(fd);
    }
  }

  #cause(): string {
    if (this.#waitStatus === undefined) return "the guest's keeper was killed";
    const signal = this.#waitStatus & 0x7f;
    if (signal === SIGXFSZ) return `the guest's memory or one of its files is past "ulimit -f"`;
    return signal === 0
      ? "the guest ended before the command did"
      : `the guest's kernel was killed by signal ${signal}`;
  }

  /** Returns false once it has gone. */
  #hearKeeper(): boolean {
    const number = new Int32Array(1);
    if (sys.recv(this.#lifeline, number, 4n, MESSAGE.DONT_WAIT) <= 0) return false;
    if (this.#pid === undefined) this.#pid = number[0];
    else this.#waitStatus = number[0];
    return true;
  }
}
