/** Trials with our own driver. This process is their server, and one launcher starts them all. */

import { checkFuseDevice } from "../../../fs/fuse/mountpoint.ts";
import { KIB } from "../../base/bytes.ts";
import { IcefsError, quote } from "../../base/errors.ts";
import { Signal, type Task, waitFor } from "../../base/task.ts";
import { check, FCNTL, keepAcrossExec, libc, OPEN, openFd, POLL, readLink } from "../../os/libc.ts";
import { programCommand } from "../../os/program.ts";
import type { Exit } from "../../os/spawn.ts";
import type { FunctionState } from "../../report/format.ts";
import { canBeReal } from "../../run/kernel/files.ts";
import {
  answer,
  receiveMessage,
  sendMessage,
  socketPair,
  takeOver,
} from "../../run/namespace/handover.ts";
import { descendantsOf, killAtOnce, processesIn } from "../../run/namespace/processes.ts";
import { Sandbox } from "../../run/namespace/sandbox.ts";
import { sys } from "../../run/namespace/syscalls.ts";
import { asRoot, checkUserNamespaces } from "../../run/namespace/user-namespace.ts";
import type { Bench, BenchOptions, Programs, Rig, RigMeans } from "../rig.ts";
import type { BenchOrder, Reply, Request } from "./launcher.ts";

interface Launcher {
  readonly pid: number;
  readonly socket: number;
  readonly output?: number;
}

/** What a pipe holds, so that one read takes all that a program has left in it. */
const chunk = new Uint8Array(64 * KIB);

function checked(reply: Reply | undefined): Reply {
  if (reply && reply.failure === undefined) return reply;
  throw new IcefsError("EIO", reply?.failure ?? "the launcher of the runs has died");
}

class NamespaceRig implements Rig {
  readonly #launcher: Launcher;
  readonly #means: RigMeans;
  readonly #sandbox: Sandbox;
  /** Held open, so that no other namespace can get its number. */
  #namespace?: number;

  constructor(launcher: Launcher, means: RigMeans) {
    this.#launcher = launcher;
    this.#means = means;
    // It mounts while the cards are made.
    this.#ask({ to: "begin" });
    this.#sandbox = new Sandbox(means.cards, means);
  }

  // deno-lint-ignore require-yield
  *boot(): Task {
    const { socket, output, pid } = this.#launcher;
    const { loop } = this.#means;
    checked(receiveMessage(socket));
    const descriptors = takeOver(socket);
    checked(descriptors && {});
    this.#namespace = openFd(`/proc/${pid}/ns/mnt`, OPEN.READ);
    this.#sandbox.serve(descriptors!, loop);
    answer(socket, 0);
    if (output !== undefined) {
      loop.watch(output, POLL.IN, () => this.#takeOutput() || loop.unwatch(output));
    }
  }

  *run(program: keyof Programs, variables: Readonly<Record<string, string>>): Task<Exit> {
    const { socket } = this.#launcher;
    const { loop } = this.#means;
    const signal = new Signal();
    let hasReply = false;
    this.#ask({ to: "run", program, variables });
    loop.watch(socket, POLL.IN, () => {
      loop.unwatch(socket);
      hasReply = true;
      signal.notify();
    });
    // The trial's time-out bounds this wait.
    yield* waitFor({ signal, until: () => hasReply });
    this.#takeOutput();
    return checked(receiveMessage(socket)).exit!;
  }

  killAll(): void {
    killAtOnce(descendantsOf(this.#launcher.pid));
  }

  // deno-lint-ignore require-yield
  *states(): Task<FunctionState[]> {
    return this.#sandbox.states();
  }

  unfired(): string[] {
    return this.#sandbox.machine.unfired();
  }

  // deno-lint-ignore require-yield
  *reboot(): Task {
    this.#ask({ to: "reboot" });
    this.#sandbox.reboot();
  }

  close({ hasFailed }: { hasFailed: boolean }): undefined {
    const namespace = this.#namespace;
    if (namespace === undefined) return;
    if (hasFailed) killAtOnce(processesIn(readLink(`/proc/self/fd/${namespace}`)!));
    libc.close(namespace);
    this.#sandbox.close();
  }

  #ask(request: Request): void {
    sendMessage(this.#launcher.socket, request);
  }

  /** Returns false once no more can come. */
  #takeOutput(): boolean {
    const { output } = this.#launcher;
    const length = output === undefined ? 0 : libc.read(output, chunk, BigInt(chunk.length));
    if (length > 0) this.#means.onOutput(chunk.subarray(0, length));
    return length !== 0;
  }
}

/** A socket would not do: a script may write to /dev/stderr. */
function outputPipe(): Int32Array {
  const ends = new Int32Array(2);
  check(sys.pipe2(ends, OPEN.CLOEXEC), "make a pipe");
  libc.fcntl(ends[0], FCNTL.SET_FL, OPEN.NONBLOCK);
  return ends;
}

export function openNamespaceBench(options: BenchOptions): Bench {
  const { command, check, cards: { firmwarePath }, showsOutput } = options;
  checkFuseDevice();
  if (!canBeReal(Deno.cwd())) {
    throw new IcefsError(
      "EINVAL",
      `there can be no throw-away view of ${quote(Deno.cwd())}; start in another folder`,
    );
  }
  checkUserNamespaces();
  const [ours, socket] = socketPair();
  const [reading, output] = showsOutput ? [] : outputPipe();
  const wordCount = command.length;
  const order: BenchOrder = { socket, output, firmwarePath, check, wordCount };
  const passed = [socket, output ?? []].flat();
  passed.forEach(keepAcrossExec);
  const [program, ...args] = [
    ...asRoot(),
    ...programCommand(new URL("./launcher-main.ts", import.meta.url), [JSON.stringify(order)]),
    ...command,
  ];
  // In a session of its own, it outlives whatever ends us, and clears up.
  const child = new Deno.Command(program, { args, stdin: "null", detached: true }).spawn();
  child.unref();
  for (const fd of passed) libc.close(fd);
  return (means) => new NamespaceRig({ pid: child.pid, socket: ours, output: reading }, means);
}
