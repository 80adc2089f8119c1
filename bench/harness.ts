/** Running things, timing them, and printing the results. */

export const ROOT = `${import.meta.dirname}/../`;
export const ICEFS = `${ROOT}bin/icefs`;
export const PF = "0000:18:00.0";
export const scratch: string = Deno.makeTempDirSync({ prefix: "icefs-bench-" });

export function run([program, ...args]: string[], options: Deno.CommandOptions = {}): string {
  const { success, stdout } = new Deno.Command(program, { args, stderr: "inherit", ...options })
    .outputSync();
  if (!success) throw new Error(`${program} ${args.join(" ")} failed`);
  return new TextDecoder().decode(stdout);
}

export function timeMs(work: () => unknown): number {
  const start = performance.now();
  work();
  return performance.now() - start;
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Takes each measurement in turn, round after round, and gives each one's median. */
export async function interleaved(
  rounds: number,
  measurements: (() => number | Promise<number>)[],
): Promise<number[]> {
  const samples = measurements.map((): number[] => []);
  for (let round = -1; round < rounds; round++) {
    for (const [i, measure] of measurements.entries()) {
      const value = await measure();
      if (round >= 0) samples[i].push(value);
    }
  }
  return samples.map(median);
}

export function report(work: string, figures: string, goal: string, met?: boolean): void {
  console.log(
    `| ${work} | ${figures} | ${goal} | ${met === undefined ? "" : met ? "met" : "MISSED"} |`,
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
