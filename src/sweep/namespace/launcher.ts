/**
 * Inside the user namespace, for as long as a bench lasts: gives each trial a mount namespace, and
 * starts its programs. So a trial starts no Deno. When its socket closes, it ends them all.
 */

import { reasonOf } from "../../base/errors.ts";
import { check, cText, FCNTL, firstReadable, libc, OPEN, openFd } from "../../os/libc.ts";
import { type Exit, reap, spawn } from "../../os/spawn.ts";
import { commandEnvironment, lastArguments } from "../../run/environment.ts";
import { isHostFirmware } from "../../run/host-firmware.ts";
import { installFilter } from "../../run/namespace/filter.ts";
import {
  handOver,
  type LaunchOrder,
  receiveMessage,
  sendMessage,
} from "../../run/namespace/handover.ts";
import { restoreProcess } from "../../run/namespace/launcher.ts";
import { enterMountNamespace } from "../../run/namespace/mounts.ts";
import { descendantsOf, GIVE_UP_MS, GRACE_MS, killAtOnce } from "../../run/namespace/processes.ts";
import { sys, watchProcess } from "../../run/namespace/syscalls.ts";
import { CARDS_FOLDER, layOutView } from "../../run/namespace/view.ts";
import { type Programs, wordsOf } from "../rig.ts";
import { foldersToCopy, ThrowAway } from "./throw-away.ts";

const SET_CHILD_SUBREAPER = 36;
const OWN_FILE_SYSTEM_DATA = 0x200;
const CHECK_MS = 2;

export interface BenchOrder extends LaunchOrder {
  /** For the programs' output. Without it they share ours. */
  readonly output?: number;
  readonly check?: string;
  /** The command is our last arguments. */
  readonly wordCount: number;
}

export type Request =
  | { readonly to: "begin" | "reboot" }
  | { readonly to: "run"; program: keyof Programs; variables: Readonly<Record<string, string>> };

/** For `begin` and `run`, and at any time for a failure, which is the launcher's last word. */
export interface Reply {
  readonly exit?: Exit;
  readonly failure?: string;
}

/** Every orphan comes to us, so no children means that nothing is left. Returns `pid`'s exit. */
function clearUp({ pid, graceMs }: { pid?: number; graceMs: number }): Exit | undefined {
  const startMs = performance.now();
  let exit: Exit | undefined;
  for (let child; (child = reap()) !== "no children";) {
    const waitedMs = performance.now() - startMs;
    if (waitedMs > GIVE_UP_MS) break;
    if (child !== "none has ended") exit = child.pid === pid ? child.exit : exit;
    else {
      if (waitedMs >= graceMs) killAtOnce(descendantsOf(Deno.pid));
      firstReadable([], CHECK_MS);
    }
  }
  return exit;
}

class Launcher {
  readonly #order: BenchOrder;
  readonly #folder = Deno.cwd();
  readonly #thrownAway: readonly string[];
  readonly #toCopy: ReadonlySet<string>;
  readonly #command: Uint8Array[];
  readonly #emptyNamespace: number;
  readonly #listener: number;
  #files?: ThrowAway;

  constructor(order: BenchOrder) {
    this.#order = order;
    this.#command = lastArguments(order.wordCount);
    const { firmwarePath } = order;
    const hasOwnFirmware = firmwarePath !== undefined && !isHostFirmware(firmwarePath);
    this.#thrownAway = [this.#folder, ...hasOwnFirmware ? [Deno.realPathSync(firmwarePath)] : []];
    this.#toCopy = foldersToCopy(this.#thrownAway);
    enterMountNamespace();
    this.#emptyNamespace = openFd("/proc/self/ns/mnt", OPEN.READ);
    sys.prctl(SET_CHILD_SUBREAPER, 1n);
    restoreProcess();
    // Nothing may call statfs from here on but in a trial, when the server listens.
    this.#listener = installFilter();
  }

  serve(): void {
    const { socket } = this.#order;
    for (let request; (request = receiveMessage<Request>(socket));) {
      if (request.to === "run") {
        const exit = this.#run(request);
        if (!exit) return;
        sendMessage(socket, { exit } satisfies Reply);
      } else if (request.to === "reboot") this.#files?.forgetRunFiles();
      else if (!this.#begin()) return;
    }
  }

  #begin(): boolean {
    const { socket, firmwarePath } = this.#order;
    // A thread that V8 has started meanwhile shares our working folder, and setns refuses that.
    sys.unshare(OWN_FILE_SYSTEM_DATA);
    check(sys.setns(this.#emptyNamespace, 0), "leave the last run's mount namespace");
    enterMountNamespace();
    Deno.chdir(this.#folder);
    this.#files = new ThrowAway(this.#thrownAway, this.#toCopy);
    Deno.chdir(this.#folder);
    const { fuse, finish } = layOutView(firmwarePath);
    sendMessage(socket, {} satisfies Reply);
    const status = handOver(socket, { fuse, listener: this.#listener });
    libc.close(fuse);
    if (status === 0) finish();
    return status === 0;
  }

  /** Undefined if the server has gone meanwhile. */
  #run({ program, variables }: Request & { to: "run" }): Exit | undefined {
    const { socket, check } = this.#order;
    const words = program === "command"
      ? this.#command
      : wordsOf({ command: [], check }, program).map(cText);
    // With a session of its own, a script's `kill 0` ends only the script, and it has no terminal.
    const pid = spawn(
      [cText("setsid"), cText("--"), ...words],
      {
        name: cText("icefs"),
        environment: commandEnvironment(CARDS_FOLDER, {
          TMPDIR: this.#files!.temporary,
          ...variables,
        }),
      },
    );
    const process = watchProcess(pid);
    const hasEnded = firstReadable([socket, process]) === 1;
    libc.close(process);
    return hasEnded ? clearUp({ pid, graceMs: GRACE_MS }) : undefined;
  }
}

export function launchTrials(order: BenchOrder): void {
  const { socket, output } = order;
  libc.fcntl(socket, FCNTL.SET_FD, FCNTL.CLOEXEC);
  if (output !== undefined) {
    for (const fd of [1, 2]) libc.dup2(output, fd);
    libc.close(output);
  }
  try {
    new Launcher(order).serve();
  } catch (error) {
    sendMessage(socket, { failure: reasonOf(error) } satisfies Reply);
  } finally {
    clearUp({ graceMs: 0 });
  }
}
