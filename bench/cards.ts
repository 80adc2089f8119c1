/** A thousand cards. */

import {
  client,
  compare,
  interleaved,
  memoryMb,
  pause,
  report,
  ROUNDS,
  startIcefs,
  timeMs,
} from "./harness.ts";

const IDLE_MS = 20_000;

/** In ticks of 10 ms, but with the threads that have ended meanwhile. */
function cpuMs(pid: number): number {
  const [user, system] = Deno.readTextFileSync(`/proc/${pid}/stat`).split(" ").slice(13, 15);
  return 10 * (Number(user) + Number(system));
}

export async function cards(): Promise<void> {
  await using one = startIcefs();
  await using many = startIcefs("--cards", "1000");
  const untouchedMb = memoryMb(many.pid, "VmHWM");
  const allMs = many.readyMs + timeMs(() => {
    for (const { name } of Deno.readDirSync(many.root)) {
      Deno.readFileSync(`${many.root}/${name}/ddp/state`);
    }
  });
  const probedMb = memoryMb(many.pid, "VmHWM");
  const figures = (ms: number, mb: number): string =>
    `${(ms / 1000).toFixed(2)} s, ${mb.toFixed(0)} MB`;
  report("`--cards 1000` to a first read", figures(many.readyMs, untouchedMb), "");
  report(
    "until all 2,000 functions have answered one",
    figures(allMs, probedMb),
    "3 s, 300 MB",
    allMs < 3000 && probedMb < 300,
  );

  await pause(2000);
  const beforeMs = cpuMs(many.pid);
  await pause(IDLE_MS);
  const percent = 100 * (cpuMs(many.pid) - beforeMs) / IDLE_MS;
  report("then 20 s idle", `${percent.toFixed(2)}% of a core`, "under 1%", percent < 1);
  const reads = await interleaved(
    ROUNDS,
    [many, one].map((server) => () => client(server, "read")),
  );
  compare("then a read", reads, { unit: "µs", beside: "one card", atMost: 1.2 });
}
