/** Decoding and capturing firmware logs. */

import { createCards, decodeLog } from "../mod.ts";
import { ICEFS, memoryMb, pause, PF, report, scratch, startIcefs } from "./harness.ts";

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

export async function decode(): Promise<void> {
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

export async function capture(): Promise<void> {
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
