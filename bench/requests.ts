/** Reads and writes of fwlog files, beside servers that do nothing. */

import {
  client,
  compare,
  cpuUs,
  ICEFS,
  interleaved,
  median,
  OPERATIONS,
  PF,
  pinnedTo,
  ratio,
  report,
  ROOT,
  ROUNDS,
  scratch,
  type Server,
  startIcefs,
  startServer,
  type Work,
} from "./harness.ts";

const WORKS = [["read", "enable"], ["write", "modules/link"]] as const;
const RING_BYTES = 510 * 4096;

function startFuseNative(): Server {
  // Its ready-built addon wants the libfuse 2 that comes with it under this name.
  const folder = `${ROOT}bench/fuse-native`;
  Deno.symlinkSync(
    `${folder}/node_modules/fuse-shared-library-linux/libfuse/lib/libfuse.so`,
    `${scratch}/libfuse.so.2`,
  );
  const node = ["env", `LD_LIBRARY_PATH=${scratch}`, "node", `${folder}/server.cjs`];
  return startServer((root) => [...node, root]);
}

function serverCpuUs(server: Server, work: Work, pinning?: string[]): number {
  const before = cpuUs(server.pid);
  client(server, work, pinning);
  return (cpuUs(server.pid) - before) / OPERATIONS[work];
}

export async function requests(): Promise<void> {
  await using ours = startIcefs();
  await using c = startServer((root) => [`${scratch}/baseline`, root]);
  await using node = startFuseNative();
  const timesUs = (work: Work): Promise<number[][]> =>
    interleaved(ROUNDS, [ours, c, node].map((server) => () => client(server, work)));
  for (const [work, file] of WORKS) {
    const [us, cUs, nodeUs] = await timesUs(work);
    compare(`open, ${work} and close \`fwlog/${file}\``, [us, cUs], {
      unit: "µs",
      beside: "C",
      atMost: 1,
    });
    compare("the same", [us, nodeUs], { unit: "µs", beside: "fuse-native", atMost: 0.5 });
    const cpu = await interleaved(
      ROUNDS,
      [ours, c].map((server) => () => serverCpuUs(server, work)),
    );
    compare("the server's CPU time", cpu, { unit: "µs", beside: "C" });
  }
  Deno.writeTextFileSync(`${ours.root}/${PF}/fwlog/log_size`, "2M");
  const drainsUs = await timesUs("drain");
  const [rate, cRate, nodeRate] = drainsUs.map((us) => Math.round(RING_BYTES / median(us)));
  const share = ratio(drainsUs[1], drainsUs[0]);
  report(
    "drain a full 2M ring",
    `${rate} MB/s; C ${cRate} MB/s: ${share.toFixed(2)}; fuse-native ${nodeRate} MB/s`,
    "at least 0.8",
    share >= 0.8,
  );
}

export async function oneCore(): Promise<void> {
  const pinning = pinnedTo(1);
  await using ours = startServer((root) => [...pinning, ICEFS, "mount", root]);
  await using c = startServer((root) => [...pinning, `${scratch}/baseline`, root]);
  for (const [work] of WORKS) {
    const both = (measure: typeof client): Promise<number[][]> =>
      interleaved(ROUNDS, [ours, c].map((server) => () => measure(server, work, pinning)));
    compare(`a ${work} on one core`, await both(client), { unit: "µs", beside: "C", atMost: 1 });
    compare("the server's CPU time", await both(serverCpuUs), {
      unit: "µs",
      beside: "C",
      atMost: 1.2,
    });
  }
}
