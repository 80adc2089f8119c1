/** Holds our driver to the real one, step by step. */

import { DIFFERENCES } from "./differences.ts";
import { record } from "./record.ts";

const CONTEXT_LINES = 3;
const SHOWN_LINES = 12;

/** Functions work side by side, so only the order within each is fixed. */
function byFunction(messages) {
  const addressIn = (line) => line.match(/0000:18:00\.\d/)?.[0] ?? "";
  return messages.toSorted((a, b) => addressIn(a).localeCompare(addressIn(b)));
}

function edited({ traces, ...rest }, side, differences) {
  const record = {
    ...rest,
    commands: traces.map((all) => all.filter(({ kind }) => kind === "command")),
  };
  for (const difference of differences) (difference[side] ?? difference.both)?.(record);
  return record;
}

const formatCommand = ({ name, flags, params, buf_len, buf = "", status }) =>
  `${name} ${flags} ${params} ${buf_len} ${buf} ${status}`;

/** A trace keeps this many, so of a longer step only the ends can be compared. */
const TRACE_ENTRIES = 1024;
/** A cut may part a command from the ones that tell what it is for. */
const CUT_MARGIN = 40;

function* aspects(ours, real, differences) {
  const [a, b] = [edited(ours, "ours", differences), edited(real, "real", differences)];
  yield ["output", a.out, b.out];
  yield ["errors", a.errors, b.errors];
  yield ["status", [a.status], [b.status]];
  yield ["messages", byFunction(a.messages), byFunction(b.messages)];
  for (let pf = 0; pf < Math.max(a.commands.length, b.commands.length); pf++) {
    const lists = [a, b].map(({ commands }) => (commands[pf] ?? []).map(formatCommand));
    const isCut = [ours, real].some(({ traces }) => traces[pf]?.length === TRACE_ENTRIES);
    const kept = Math.max(1, Math.min(...lists.map(({ length }) => length)) - CUT_MARGIN);
    yield [`commands of function ${pf}`, ...lists.map((list) => isCut ? list.slice(-kept) : list)];
  }
}

function describe(aspect, ours, real) {
  let same = 0;
  while (same < ours.length && ours[same] === real[same]) same++;
  if (same === ours.length && same === real.length) return [];
  let sameAtEnd = 0;
  const room = Math.min(ours.length, real.length) - same;
  while (sameAtEnd < room && ours.at(-1 - sameAtEnd) === real.at(-1 - sameAtEnd)) sameAtEnd++;
  const show = (label, list) =>
    list.slice(0, SHOWN_LINES).map((line) => `    ${label} ${line}`.slice(0, 300));
  return [
    `  ${aspect}, from line ${same + 1} (ours has ${ours.length}, the real one ${real.length}):`,
    ...show("     ", ours.slice(Math.max(0, same - CONTEXT_LINES), same)),
    ...show("ours:", ours.slice(same, ours.length - sameAtEnd)),
    ...show("real:", real.slice(same, real.length - sameAtEnd)),
  ];
}

export async function recordBoth(script) {
  const [ours, real] = await Promise.all([record("plain", script), record("kernel", script)]);
  return { steps: script.steps, ours, real };
}

/** The steps that differ in a way that is not allowed, in order, each with its index and a text. */
export function mismatches({ steps, ours, real }, differences = Object.values(DIFFERENCES)) {
  const found = [];
  for (const [index, step] of steps.entries()) {
    const ended = [ours, real].find(({ records }) => index >= records.length);
    const lines = ended
      ? [`  the ${ended === ours ? "plain run" : "guest"} ended: ${ended.lastWords}`]
      : [...aspects(ours.records[index], real.records[index], differences)]
        .flatMap((aspect) => describe(...aspect));
    if (lines.length > 0) {
      found.push({ index, text: [`step ${index}: ${step}`, ...lines].join("\n") });
    }
    if (ended) break;
  }
  return found;
}
