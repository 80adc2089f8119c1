/** A report as one page, which loads nothing and runs no script. It holds its JSON too. */

import { counted } from "../base/counting.ts";
import { commandLine } from "../os/output.ts";
import type { FunctionState, RecordedFinding, Report, RunRecord, SweepRecord } from "./format.ts";
import { lanes } from "./lanes.ts";
import { Markup, markup } from "./markup.ts";
import { STYLE } from "./style.ts";
import { troubleOf, versionsText } from "./words.ts";

export const PAGE_START = "<!doctype html>\n<!-- icefs-report -->\n";
export const DATA_START = '<script type="application/json" id="report">';
export const DATA_END = "</script>";

function stateRow(state: FunctionState): Markup {
  const { address, link, running, stored, pending } = state;
  const trouble = troubleOf(state);
  const isPending = pending.length > 0;
  return markup`<tr><td><code>${address}</code> <span class="dim">${state.interface}</span></td>
<td><span class="${trouble ? "bad" : "good"}">${trouble ?? "bound and answering"}</span></td>
<td><span class="${link === "up" ? "" : "warn"}">${link}</span></td>
<td>${versionsText(running)}</td>
<td><span class="${isPending ? "warn" : "dim"}">${
    isPending ? `${versionsText(stored)}, pending` : "the same"
  }</span></td>
<td>${running["fw.app"] ?? "none"}</td></tr>\n`;
}

function runBody(run: RunRecord, heading: (text: string) => Markup): Markup {
  const columns = ["function", "driver", "link", "running", "stored", "DDP package"];
  return markup`${heading("The cards at the end")}
<div class="scroll"><table class="states"><thead><tr>${
    columns.map((name) => markup`<th>${name}</th>`)
  }</tr></thead>
<tbody>${run.functions.map(stateRow)}</tbody></table></div>
${run.output && markup`${heading("The end of the output")}<pre>${run.output}</pre>`}
${heading("Timeline")}${lanes(run)}`;
}

const section = (text: string): Markup => markup`<h2>${text}</h2>`;
const subsection = (text: string): Markup => markup`<h3>${text}</h3>`;

function finding({ kind, summary, replay, also, run }: RecordedFinding, index: number): Markup {
  return markup`<article><h2><span class="tag">${kind}</span> ${summary}</h2>
<pre class="replay">${replay}</pre>
${
    also.length > 0 &&
    markup`<details><summary>${counted(also.length, "more point")} with this cause</summary><pre>${
      also.join("\n")
    }</pre></details>`
  }
<details${index === 0 && " open"}><summary>What happened</summary>${
    runBody(run, subsection)
  }</details></article>\n`;
}

function sweepBody({ findings, set_apart, clean }: SweepRecord): Markup {
  return markup`${findings.map(finding)}${
    set_apart.length > 0 &&
    markup`${section("Points that say nothing about the command")}<ul>${
      set_apart.map(({ fail, reason }) => markup`<li><code>${fail}</code>: ${reason}</li>`)
    }</ul>`
  }
${section("The run without faults")}<p>${clean.verdict}</p>
<details${findings.length === 0 && " open"}><summary>What happened</summary>${
    runBody(clean, subsection)
  }</details>`;
}

function toneOf(report: Report): "good" | "warn" | "bad" {
  if (report.type === "sweep") {
    const { findings, points, planned, set_apart } = report;
    return findings.length > 0 ? "bad" : points - set_apart.length < planned ? "warn" : "good";
  }
  if (report.ending.status !== 0 || report.functions.some(troubleOf)) return "bad";
  const isPending = report.functions.some(({ pending }) => pending.length > 0);
  const hadFault = report.timeline.some(({ injected }) => injected);
  return isPending || hadFault || report.doubts.length > 0 ? "warn" : "good";
}

export function reportPage(report: Report): string {
  const { verdict, command, started, mode, type } = report;
  const points = report.type === "run"
    ? report.doubts.map((doubt) => markup`<li class="doubt">${doubt}</li>`)
    : report.findings.map(({ summary }) => markup`<li>${summary}</li>`);
  const json = JSON.stringify(report).replaceAll("<", "\\u003c");
  return PAGE_START + markup`<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>icefs ${type}: ${verdict}</title><style>${new Markup(STYLE)}</style></head>
<body><header class="${toneOf(report)}"><h1>${verdict}</h1>${
    points.length > 0 && markup`<ul>${points}</ul>`
  }
<pre>${commandLine(command)}</pre>
<p class="dim">icefs ${type} on simulated cards, with ${
    mode === "kernel" ? "Linux's" : "icefs's own"
  } driver, ${started}</p></header>
<main>${report.type === "run" ? runBody(report, section) : sweepBody(report)}</main>
${new Markup(DATA_START + json + DATA_END)}</body></html>\n`.source;
}
