/** Runs steps on one driver, and reads what each of them did. */

import { ICEFS, lines, start, tempFolder, text } from "../../support/shell.ts";

const RUNNER = new URL("steps.sh", import.meta.url).pathname;
const LIMIT_MS = 15 * 60_000;

function parseMessage(line) {
  const [, level, text] = line.match(/^\w+ *:(\w+) *: (.*)$/) ?? [, "info", line];
  return `${level}: ${text}`;
}

function parseRecord(record, step) {
  const [out, status, errors, messages, ...traces] = record.split("\x1e");
  return {
    step,
    out: out.split("\n"),
    status: Number(status),
    errors: errors.split("\n").filter(Boolean).map((line) => line.replace(/^.*: line \d+: /, "")),
    messages: lines(messages).map(parseMessage),
    traces: traces.map((trace) =>
      trace.split("\n").filter(Boolean).map((line) => JSON.parse(line))
    ),
  };
}

function writeFiles(folder, files) {
  for (const [name, bytes] of Object.entries(files)) {
    const path = `${folder}/${name}`;
    Deno.mkdirSync(path.replace(/[^/]*$/, ""), { recursive: true });
    Deno.writeFileSync(path, bytes);
  }
}

/** `mode` is "plain" or "kernel", `cards` are options, and `files` are all of /lib/firmware. */
export async function record(mode, { steps, cards = [], files }) {
  using folder = tempFolder();
  writeFiles(`${folder.path}/firmware`, files);
  Deno.writeTextFileSync(`${folder.path}/steps`, `${steps.join("\n")}\n`);
  const options = [mode === "kernel" ? "--kernel" : "--quiet", "--firmware-path", "firmware"];
  const child = start(
    [ICEFS, "run", ...options, "--log-rate", "0", ...cards, "--", "bash", RUNNER, mode, "steps"],
    { cwd: folder.path },
  );
  const watchdog = setTimeout(() => child.kill("SIGKILL"), LIMIT_MS);
  const { stdout, stderr } = await child.output();
  clearTimeout(watchdog);
  const records = text(stdout).split("\x1d").slice(0, -1);
  return {
    records: records.map((record, i) => parseRecord(record, steps[i])),
    /** Why there are fewer records than steps, if there are. */
    lastWords: text(stderr),
  };
}
