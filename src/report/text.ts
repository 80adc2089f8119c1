/** A report as lines of text. */

import { counted } from "../base/counting.ts";
import { printable } from "../base/printable.ts";
import { commandLine } from "../os/output.ts";
import type { RecordedFinding, Report, RunRecord, SweepRecord, TimelineEvent } from "./format.ts";
import { rowsOf, seconds } from "./rows.ts";
import { troubleOf, versionsText } from "./words.ts";

const MAX_SET_APART = 10;

function eventLine(event: TimelineEvent, times = 1): string {
  const { time_us, address = "", kind, text, error, injected } = event;
  const start = `${seconds(time_us).padStart(9)}  ${address.padEnd(12)}  ${
    (injected ? "INJECTED" : kind).padEnd(8)
  }`;
  return `${start}  ${text}${error ? ` -> ${error}` : ""}${times > 1 ? ` (${times} times)` : ""}`;
}

function runLines({ doubts, functions, timeline }: RunRecord): string[] {
  const states = functions.map((state) => {
    const { address, link, running, stored, pending } = state;
    const waiting = pending.length > 0 ? `; pending ${versionsText(stored)}` : "";
    return `  ${address} ${troubleOf(state) ?? "bound and answering"}, link ${link}; running ${
      versionsText(running)
    }${waiting}`;
  });
  const events = rowsOf(timeline).flatMap(({ event, times, log }) => [
    eventLine(event, times),
    ...log.map((message) => eventLine(message)),
  ]);
  return [...doubts, "", "at the end:", ...states, "", "timeline:", ...events].map(printable);
}

function findingLines({ kind, summary, replay, also }: RecordedFinding): string[] {
  const more = also.length > 0 ? ` (and ${counted(also.length, "more point")})` : "";
  // A replay line has a line break only inside quotes, where it must stay.
  const line = replay.replace(/[^\n]+/g, printable);
  return [printable(`${kind}: ${summary}${more}`), `    ${line}`, ""];
}

export function sweepLines({ findings, set_apart, verdict }: SweepRecord): string[] {
  const apart = set_apart.slice(0, MAX_SET_APART).map(({ fail, reason }) =>
    printable(`set apart: ${fail}: ${reason}`)
  );
  const more = set_apart.length - apart.length;
  return [
    ...findings.flatMap(findingLines),
    ...apart,
    ...more > 0 ? [`set apart: ${more} more, which --report lists`] : [],
    printable(verdict),
  ];
}

export function runReportLines(report: Report): string[] {
  const { type, mode, command, started } = report;
  const title = printable(
    `icefs ${type}${mode === "kernel" ? " --kernel" : ""} of ${started}: ${commandLine(command)}`,
  );
  if (report.type === "run") return [title, printable(report.verdict), ...runLines(report)];
  const { findings, clean } = report;
  const runs = [
    ...findings.map(({ kind, summary, run }) => ({ heading: `${kind}: ${summary}`, run })),
    { heading: "without faults", run: clean },
  ];
  return [
    title,
    printable(`Without faults: ${clean.verdict}`),
    "",
    ...sweepLines(report),
    ...runs.flatMap(({ heading, run }) => ["", printable(`== ${heading}`), ...runLines(run)]),
  ];
}
