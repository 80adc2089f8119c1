/** Child processes whose words are bytes, and whose end we wait for by ourselves. */

import { codeOfErrno, IcefsError } from "../base/errors.ts";
import { lazyLibc } from "./lazy-libc.ts";
import { cTextArray, strerror } from "./libc.ts";

const sys = lazyLibc({
  posix_spawnp: {
    parameters: ["buffer", "buffer", "pointer", "pointer", "buffer", "buffer"],
    result: "i32",
  },
  waitpid: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  waitpidLater: {
    name: "waitpid",
    parameters: ["i32", "buffer", "i32"],
    result: "i32",
    nonblocking: true,
  },
});

const NO_HANG = 1;

/** How a process has ended. */
export type Exit = { readonly status: number } | { readonly signal: number };

function exitOf(waitStatus: number): Exit {
  const signal = waitStatus & 0x7f;
  return signal === 0 ? { status: waitStatus >> 8 & 0xff } : { signal };
}

interface SpawnOptions {
  readonly environment: Uint8Array[];
  /** What the program is to go by. */
  readonly name?: Uint8Array;
}

/** Every text ends with its NUL. Returns the process's id. */
export function spawn(
  [program, ...args]: Uint8Array[],
  { environment, name = program }: SpawnOptions,
): number {
  const pid = new Int32Array(1);
  const [argv, envp] = [cTextArray([name, ...args]), cTextArray(environment)];
  const errno = sys.posix_spawnp(pid, program, null, null, argv, envp);
  if (errno === 0) return pid[0];
  const shown = new TextDecoder().decode(program.subarray(0, -1));
  throw new IcefsError(codeOfErrno(errno), `cannot run ${shown}: ${strerror(errno)}`);
}

/** Takes a child that has ended, if one has. */
export function reap(): { pid: number; exit: Exit } | "none has ended" | "no children" {
  const status = new Int32Array(1);
  const pid = sys.waitpid(-1, status, NO_HANG);
  if (pid > 0) return { pid, exit: exitOf(status[0]) };
  return pid === 0 ? "none has ended" : "no children";
}

export async function awaitExit(pid: number): Promise<Exit> {
  const status = new Int32Array(new ArrayBuffer(4));
  // Only a signal makes it fail.
  while (await sys.waitpidLater(pid, status, 0) !== pid);
  return exitOf(status[0]);
}
