/** Running things, timing them, and printing the results. */

export const ROOT = `${import.meta.dirname}/../`;
/** `ICEFS_BENCH` may name another, such as an installed one. */
export const ICEFS = Deno.env.get("ICEFS_BENCH") ?? `${ROOT}bin/icefs`;
export const PF = "0000:18:00.0";
export const ROUNDS = 31;
export const scratch: string = Deno.makeTempDirSync({ prefix: "icefs-bench-" });

/** In one round of the client. */
export const OPERATIONS = { read: 2000, write: 2000, drain: 30 } as const;
export type Work = keyof typeof OPERATIONS;

export function run([program, ...args]: string[], options: Deno.CommandOptions = {}): string {
  const { success, stdout } = new Deno.Command(program, { args, stderr: "inherit", ...options })
    .outputSync();
  if (!success) throw new Error(`${program} ${args.join(" ")} failed`);
  return new TextDecoder().decode(stdout);
}

/** The words that run what follows them on the first `count` of our cores. */
export function pinnedTo(count: number): string[] {
  const [, list] = /Cpus_allowed_list:\s*(\S+)/.exec(Deno.readTextFileSync("/proc/self/status"))!;
  const cores = list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
  return ["taskset", "-c", cores.slice(0, count).join()];
}

export function timeMs(work: () => unknown): number {
  const start = performance.now();
  work();
  return performance.now() - start;
}

export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Takes each measurement in turn, round after round, after one round to warm up. */
export async function interleaved(
  rounds: number,
  measurements: (() => number | Promise<number>)[],
): Promise<number[][]> {
  const samples = measurements.map((): number[] => []);
  for (let round = -1; round < rounds; round++) {
    for (const [i, measure] of measurements.entries()) {
      const value = await measure();
      if (round >= 0) samples[i].push(value);
    }
  }
  return samples;
}

export function report(work: string, figures: string, goal: string, met?: boolean): void {
  console.log(
    `| ${work} | ${figures} | ${goal} | ${met === undefined ? "" : met ? "met" : "MISSED"} |`,
  );
}

/** Round by round, since a shared machine changes its speed from one second to the next. */
export function ratio(ours: number[], theirs: number[]): number {
  return Number(median(ours.map((value, round) => value / theirs[round])).toFixed(2));
}

/** A row for a goal that is a multiple of another figure. */
export function compare(
  work: string,
  [ours, theirs]: number[][],
  { unit, beside, atMost }: { unit: string; beside: string; atMost?: number },
): void {
  const shown = (values: number[]): string => `${median(values).toFixed(0)} ${unit}`;
  report(
    work,
    `${shown(ours)}; ${beside} ${shown(theirs)}: ${ratio(ours, theirs).toFixed(2)}`,
    atMost === undefined ? "" : `at most ${atMost.toFixed(1)}`,
    atMost === undefined ? undefined : ratio(ours, theirs) <= atMost,
  );
}

/** All that the threads of a process have had of the processors so far. */
export function cpuUs(pid: number): number {
  const threads = `/proc/${pid}/task`;
  return [...Deno.readDirSync(threads)].reduce(
    (sum, { name }) => sum + parseInt(Deno.readTextFileSync(`${threads}/${name}/schedstat`)) / 1000,
    0,
  );
}

/** A field of /proc/PID/status, in MB. */
export function memoryMb(pid: number, field: "VmRSS" | "VmHWM"): number {
  return Number(
    new RegExp(`${field}:\\s*(\\d+)`).exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1],
  ) * 1024 / 1e6;
}

export interface Server extends AsyncDisposable {
  readonly root: string;
  readonly pid: number;
  /** From the start of the process to the end of a first read. */
  readonly readyMs: number;
}

/** `command` gets the folder to mount on. */
export function startServer(command: (root: string) => string[]): Server {
  const root = Deno.makeTempDirSync({ dir: scratch });
  const [program, ...args] = command(root);
  const idle = new Int32Array(new SharedArrayBuffer(4));
  const startMs = performance.now();
  const child = new Deno.Command(program, { args, stdout: "null" }).spawn();
  for (;; Atomics.wait(idle, 0, 0, 1)) {
    try {
      Deno.readFileSync(`${root}/${PF}/fwlog/enable`);
      break;
    } catch (error) {
      if (performance.now() - startMs > 20_000) throw error;
    }
  }
  return {
    root,
    pid: child.pid,
    readyMs: performance.now() - startMs,
    async [Symbol.asyncDispose](): Promise<void> {
      run(["fusermount3", "-uz", root]);
      try {
        child.kill("SIGKILL");
      } catch {
        // The unmount has ended it.
      }
      await child.status;
    },
  };
}

export function startIcefs(...options: string[]): Server {
  return startServer((root) => [ICEFS, "mount", root, ...options]);
}

/** `client.c` on a server, which gives the microseconds of one operation. */
export function client(server: Server, work: Work, pinning: string[] = []): number {
  const words = [...pinning, `${scratch}/client`, work, String(OPERATIONS[work])];
  return Number(run(words, { cwd: `${server.root}/${PF}` }));
}
