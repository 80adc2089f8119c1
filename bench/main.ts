/** `deno task bench [NAME...]`: prints the table of docs/performance.md. */

import { buildFirmware, createCards, decodeLog } from "../mod.ts";
import { CSS_HEADER, FACTORY_BANKS } from "../src/formats/flash/banks.ts";
import { encodePldm, parsePldm } from "../src/formats/pldm.ts";
import {
  ICEFS,
  interleaved,
  memoryMb,
  PF,
  report,
  ROOT,
  run,
  scratch,
  type Server,
  startIcefs,
  startServer,
  timeMs,
} from "./harness.ts";

const ROUNDS = 15;
const ratio = (a: number, b: number): string => (a / b).toFixed(2);
const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

function client(server: Server, work: "read" | "write" | "drain"): () => number {
  return () =>
    Number(
      run([`${scratch}/client`, work, work === "drain" ? "30" : "2000"], {
        cwd: `${server.root}/${PF}`,
      }),
    );
}

async function requests(): Promise<void> {
  await using ours = startIcefs();
  await using c = startServer((root) => [`${scratch}/baseline`, root]);
  // Its ready-built addon wants the libfuse 2 that comes with it under this name.
  const folder = `${ROOT}bench/fuse-native`;
  Deno.symlinkSync(
    `${folder}/node_modules/fuse-shared-library-linux/libfuse/lib/libfuse.so`,
    `${scratch}/libfuse.so.2`,
  );
  await using node = startServer((
    root,
  ) => ["env", `LD_LIBRARY_PATH=${scratch}`, "node", `${folder}/server.cjs`, root]);
  for (const [work, file] of [["read", "enable"], ["write", "modules/link"]] as const) {
    const [us, cUs, nodeUs] = await interleaved(
      ROUNDS,
      [ours, c, node].map((server) => client(server, work)),
    );
    const name = `open, ${work} and close \`fwlog/${file}\``;
    report(
      name,
      `${us.toFixed(0)} µs; C ${cUs.toFixed(0)} µs: ${ratio(us, cUs)}`,
      "at most 1.0",
      us <= cUs,
    );
    report(
      "the same",
      `fuse-native ${nodeUs.toFixed(0)} µs: ${ratio(us, nodeUs)}`,
      "at most 0.5",
      us <= nodeUs / 2,
    );
  }
  Deno.writeTextFileSync(`${ours.root}/${PF}/fwlog/log_size`, "2M");
  const rates =
    (await interleaved(ROUNDS, [ours, c, node].map((server) => client(server, "drain")))).map((
      us,
    ) => 510 * 4096 / us);
  const [rate, cRate, nodeRate] = rates.map(Math.round);
  report(
    "drain a full 2M ring",
    `${rate} MB/s; C ${cRate} MB/s: ${ratio(rate, cRate)}; fuse-native ${nodeRate} MB/s`,
    "at least 0.8",
    rate >= 0.8 * cRate,
  );
}

async function start(): Promise<void> {
  Deno.writeTextFileSync(`${scratch}/empty.ts`, "");
  const [empty, mount, sandbox] = await interleaved(ROUNDS, [
    () => timeMs(() => run([Deno.execPath(), "run", "empty.ts"], { cwd: scratch })),
    async () => {
      await using server = startIcefs();
      return server.readyMs;
    },
    () => timeMs(() => run([ICEFS, "run", "--", "true"])),
  ]);
  const figures = (ms: number): string =>
    `${ms.toFixed(0)} ms; empty \`deno run\` ${empty.toFixed(0)} ms: ${ratio(ms, empty)}`;
  report("start to first read", figures(mount), "at most 4", mount <= 4 * empty);
  report("`icefs run -- true`", figures(sandbox), "at most 8", sandbox <= 8 * empty);
}

async function cards(): Promise<void> {
  await using many = startIcefs("--cards", "1000");
  await using one = startIcefs();
  const untouchedMb = memoryMb(many.pid, "VmHWM");
  const probeMs = timeMs(() => {
    for (const { name } of Deno.readDirSync(many.root)) {
      Deno.readFileSync(`${many.root}/${name}/ddp/state`);
    }
  });
  const probedMb = memoryMb(many.pid, "VmHWM");
  const ready = `${(many.readyMs / 1000).toFixed(2)} s, ${untouchedMb.toFixed(0)} MB`;
  report(
    "`--cards 1000`, first read",
    ready,
    "3 s, 300 MB",
    many.readyMs < 3000 && untouchedMb < 300,
  );
  report(
    "then a read of all 2,000 functions",
    `${(probeMs / 1000).toFixed(2)} s, ${probedMb.toFixed(0)} MB`,
    "300 MB",
    probedMb < 300,
  );

  const ticks = (): number =>
    Deno.readTextFileSync(`/proc/${many.pid}/stat`).split(" ").slice(13, 15).reduce(
      (sum, n) => sum + Number(n),
      0,
    );
  await pause(2000);
  const before = ticks();
  await pause(20_000);
  const percent = (ticks() - before) / 20;
  report("then 20 s idle", `${percent.toFixed(2)}% of a core`, "under 1%", percent < 1);
  const [manyUs, oneUs] = await interleaved(ROUNDS, [client(many, "read"), client(one, "read")]);
  report(
    "then a read",
    `${manyUs.toFixed(0)} µs; one card ${oneUs.toFixed(0)} µs: ${ratio(manyUs, oneUs)}`,
    "at most 1.2",
    manyUs <= 1.2 * oneUs,
  );
}

/** `firmware build` makes a small NVM image, so this one is padded to fill its bank. */
function fullSizePackage(): Uint8Array {
  const { components: [nvm, ...others], ...rest } = parsePldm(buildFirmware());
  const image = new Uint8Array(FACTORY_BANKS["fw.mgmt"].size).fill(0x5a);
  image.set(nvm.image);
  CSS_HEADER.write(image, { imageLength: image.length / 4 });
  return encodePldm({ ...rest, components: [{ ...nvm, image }, ...others] });
}

async function nvm(): Promise<void> {
  Deno.writeFileSync(`${scratch}/fw.bin`, fullSizePackage());
  const onNewMount = (script: string) => async (): Promise<number> => {
    await using server = startIcefs();
    return timeMs(() => run(["sh", "-ec", script], { cwd: `${server.root}/${PF}` })) / 1000;
  };
  const [read, update] = await interleaved(7, [
    onNewMount("cat nvm/flash > /dev/null"),
    onNewMount(`cp ${scratch}/fw.bin nvm/update; echo 1 > nvm/activate`),
  ]);
  report("read `nvm/flash`", `${read.toFixed(3)} s`, "under 0.2 s", read < 0.2);
  report("update with 4.5 MiB, and activate", `${update.toFixed(3)} s`, "under 1 s", update < 1);
}

async function writeLog(path: string, bytes: number): Promise<void> {
  using cards = createCards({ logRate: 100_000 });
  using file = Deno.createSync(path);
  const pf = cards.pf();
  for (
    const [name, value] of [["modules/all", "verbose"], ["nr_messages", "128"], ["enable", "1"]]
  ) await pf.write(`fwlog/${name}`, value);
  for (let written = 0; written < bytes;) {
    cards.advance(100);
    written += file.writeSync(await pf.read("fwlog/data"));
  }
}

async function decodeOnce(
  path: string,
  ...options: string[]
): Promise<{ rate: number; mb: number }> {
  const startMs = performance.now();
  const child = new Deno.Command(ICEFS, { args: ["decode", path, ...options], stdout: "null" })
    .spawn();
  let mb = 0;
  const sampler = setInterval(() => {
    try {
      mb = memoryMb(child.pid, "VmHWM");
    } catch {
      // It has just ended.
    }
  }, 50);
  if (!(await child.status).success) throw new Error("decode failed");
  clearInterval(sampler);
  return { rate: Deno.statSync(path).size / 1000 / (performance.now() - startMs), mb };
}

async function decode(): Promise<void> {
  await writeLog(`${scratch}/small.log`, 1e8);
  await writeLog(`${scratch}/large.log`, 1e9);
  for (const options of [[], ["--json"]]) {
    const small = await decodeOnce(`${scratch}/small.log`, ...options);
    const large = await decodeOnce(`${scratch}/large.log`, ...options);
    report(
      `\`${["decode", ...options].join(" ")}\` of 1 GB`,
      `${large.rate.toFixed(0)} MB/s in ${large.mb.toFixed(0)} MB; 100 MB takes ${
        small.mb.toFixed(0)
      } MB`,
      "100 MB/s, same memory",
      large.rate >= 100 && large.mb < small.mb * 1.1,
    );
  }
}

async function capture(): Promise<void> {
  await using server = startIcefs("--log-rate", "50000");
  const path = `${scratch}/capture.log`;
  const args = [
    "capture",
    `${server.root}/${PF}`,
    "-o",
    path,
    "--level",
    "all=verbose",
    "--duration",
    "30",
  ];
  const child = new Deno.Command(ICEFS, { args }).spawn();
  await pause(5000);
  const early = memoryMb(child.pid, "VmRSS");
  await pause(24_000);
  const late = memoryMb(child.pid, "VmRSS");
  if (!(await child.status).success) throw new Error("capture failed");
  const records = decodeLog(Deno.readFileSync(path));
  const lost = records.reduce((sum, record) => sum + ("lost" in record ? record.lost : 0), 0);
  report(
    "`capture` for 30 s at 50,000 messages a second",
    `${records.length} messages, ${lost} lost; ${early.toFixed(0)} MB at 5 s, ${
      late.toFixed(0)
    } MB at 29 s`,
    "none lost, constant memory",
    lost === 0 && late < early * 1.1,
  );
}

try {
  run(["cc", "-O2", "-o", `${scratch}/client`, `${ROOT}bench/client.c`]);
  run([
    "cc",
    "-O2",
    "-D_FILE_OFFSET_BITS=64",
    "-o",
    `${scratch}/baseline`,
    `${ROOT}bench/baseline.c`,
    "-lfuse3",
  ]);
  console.log("| work | median | goal | |\n|---|---|---|---|");
  for (
    const [name, benchmark] of Object.entries({ requests, start, cards, nvm, decode, capture })
  ) {
    if (Deno.args.length === 0 || Deno.args.includes(name)) await benchmark();
  }
} finally {
  Deno.removeSync(scratch, { recursive: true });
}
