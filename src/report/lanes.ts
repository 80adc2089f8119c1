/** A run's timeline on the page: a chart of all functions, and for each card a table with their lanes. */

import { counted } from "../base/counting.ts";
import type { RunRecord, TimelineEvent } from "./format.ts";
import { type Markup, markup } from "./markup.ts";
import { abridged, type Row, rowsOf, seconds } from "./rows.ts";
import { cardOf } from "./words.ts";

const MAX_CARDS = 16;
const ROWS_AT_EACH_END = 1000;
const MAX_LOG_LINES = 8;
const MAX_BARS = 1500;
const CHARTED = ["request", "phase", "reset", "fault"];
/** Linux's console gives no levels. */
const BAD_NEWS = /fail|error|safe mode|timed out|unable/i;

function toneOf({ level, text }: TimelineEvent): string {
  if (level === "error" || level === "warning") return level;
  return level === undefined && BAD_NEWS.test(text) ? "error" : "";
}

function cell({ event, times }: Row, span = 1): Markup {
  const { kind, text, error, injected, inferred } = event;
  const classes = [kind, kind === "message" && toneOf(event), span > 1 && "wide"].filter(Boolean);
  return markup`<td class="${classes.join(" ")}" colspan="${span}">${[
    injected && markup`<span class="tag">injected</span> `,
    text,
    inferred && markup` <span class="dim">(as the card saw it)</span>`,
    times > 1 && markup` <span class="dim">× ${times}</span>`,
    error && markup`<div class="error">${error}</div>`,
  ]}</td>`;
}

function logCell(log: readonly TimelineEvent[]): Markup {
  const lines = log.map((event) => markup`<div class="${toneOf(event)}">${event.text}</div>`);
  const rest = lines.splice(MAX_LOG_LINES);
  return markup`<td class="log">${lines}${
    rest.length > 0 && markup`<details><summary>${rest.length} more</summary>${rest}</details>`
  }</td>`;
}

function table(events: readonly TimelineEvent[], addresses: readonly string[]): Markup {
  const rows = abridged(rowsOf(events), ROWS_AT_EACH_END).map((row) => {
    if (typeof row === "number") {
      return markup`<tr><td></td><td class="gap wide" colspan="${addresses.length + 1}">${
        counted(row, "row")
      } left out, which "icefs inspect" of this file shows</td></tr>`;
    }
    const lane = addresses.indexOf(row.event.address ?? "");
    const cells = lane < 0
      ? cell(row, addresses.length)
      : addresses.map((_, i) => i === lane ? cell(row) : markup`<td></td>`);
    return markup`<tr><td class="time">${seconds(row.event.time_us)}</td>${cells}${
      logCell(row.log)
    }</tr>\n`;
  });
  return markup`<div class="scroll"><table class="lanes" style="--lanes: ${addresses.length + 1}">
<thead><tr><th>seconds</th>${
    addresses.map((address) => markup`<th>${address}</th>`)
  }<th>firmware log</th></tr></thead>
<tbody>${rows}</tbody></table></div>`;
}

/** As many as a track has room for, evenly. */
function spread(events: readonly TimelineEvent[]): TimelineEvent[] {
  const every = Math.ceil(events.length / MAX_BARS);
  return events.filter((_, i) => i % every === 0);
}

function chart(events: readonly TimelineEvent[], addresses: readonly string[]): Markup {
  const [fromUs, toUs] = [events[0].time_us, events.at(-1)!.time_us];
  const percent = (us: number): string => (100 * us / Math.max(1, toUs - fromUs)).toFixed(2);
  const tracks = addresses.map((lane) => {
    const own = events.filter(({ address, kind }) =>
      CHARTED.includes(kind) && (address === lane || address === cardOf(lane))
    );
    const [faults, others] = [true, undefined].map((injected) =>
      spread(own.filter((event) => event.injected === injected))
    );
    const bars = [...others, ...faults].map(
      ({ kind, text, time_us, duration_us = 0 }) =>
        markup`<i class="${kind}" title="${text}" style="left: ${
          percent(time_us - fromUs)
        }%; width: ${percent(Math.min(duration_us, toUs - time_us))}%"></i>`,
    );
    return markup`<code>${lane}</code><div class="track">${bars}</div>\n`;
  });
  const legend = CHARTED.map((kind) => markup`<b class="${kind}">${kind}</b> `);
  return markup`<div class="chart">${tracks}<span></span><div class="axis dim"><span>${
    seconds(fromUs)
  }</span><span>${legend}</span><span>${seconds(toUs)} s</span></div></div>`;
}

export function lanes({ timeline, functions }: RunRecord): Markup {
  // What comes before the command is folded away.
  const startAt = Math.max(0, timeline.findIndex(({ kind }) => kind === "run"));
  const [boot, run] = [timeline.slice(0, startAt), timeline.slice(startAt)];
  if (run.length === 0) return markup``;
  const cardOfEvent = ({ address = "" }: TimelineEvent): string => cardOf(address);
  const [used, failed] = [run, timeline.filter(({ injected }) => injected)].map((events) =>
    new Set(events.map(cardOfEvent))
  );
  const weight = (card: string): number => Number(used.has(card)) + Number(failed.has(card));
  const cards = Map.groupBy(functions.map(({ address }) => address), cardOf);
  const shown = [...cards.keys()].sort((a, b) => weight(b) - weight(a)).slice(0, MAX_CARDS).sort();

  const tables = shown.map((card) => {
    const addresses = cards.get(card)!;
    const [before, during] = [boot, run].map((events) =>
      events.filter((event) => [card, ""].includes(cardOfEvent(event)))
    );
    const isOpen = before.some(({ injected }) => injected);
    return markup`<h3>Card ${card}</h3>
<details${isOpen && " open"}><summary>Before the command</summary>${
      table(before, addresses)
    }</details>${table(during, addresses)}`;
  });
  const more = cards.size - shown.length;
  return markup`${chart(run, shown.flatMap((card) => cards.get(card)!))}${tables}${
    more > 0 &&
    markup`<p class="dim">"icefs inspect" of this file shows ${counted(more, "more card")}.</p>`
  }`;
}
