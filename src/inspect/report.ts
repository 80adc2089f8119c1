/** What `icefs inspect` says of a pasted report. */

import { escapeBytes } from "../base/bytes.ts";
import { counted } from "../base/counting.ts";
import { quote } from "../base/errors.ts";
import { formatIds } from "../formats/models.ts";
import { templateOf } from "../machine/templates.ts";
import type { ReportedCard, Taken } from "../paste/card.ts";
import { cite, lineOf, type Place } from "../paste/facts.ts";
import type { Report } from "../paste/report.ts";
import { defaultsOf, describeContradiction } from "../paste/summary.ts";
import type { Description } from "./describe.ts";

function describePlace({ file, line }: Place): Description {
  return { ...file && { file }, line };
}

function inOrder({ taken }: ReportedCard): Taken[] {
  return taken.toSorted(({ place: a }, { place: b }) =>
    a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1
  );
}

function describeCard(card: ReportedCard): Description {
  const { model, ports, traits } = templateOf(card);
  return {
    ...card.slot && { address: card.slot },
    model: model.family,
    name: model.title,
    device: formatIds(model.vendor, model.device),
    ports,
    interfaces: traits.ports.slice(0, ports).map((port) => port.interface ?? ""),
    taken: inOrder(card).map(({ key, value, pf, place }) => ({
      key,
      value,
      ...pf !== undefined && { function: pf },
      ...describePlace(place),
    })),
    defaults: defaultsOf(card),
    contradictions: card.contradictions.map(({ facts }) => ({
      key: facts[0].key,
      lines: facts.map(({ value, place }) => ({
        value,
        ...describePlace(place),
        text: place.text,
      })),
    })),
  };
}

export function describeReport({ cards, unused }: Report): Description {
  return {
    type: "report",
    cards: cards.map(describeCard),
    unused: unused.map(({ place, reason }) => ({
      ...describePlace(place),
      text: place.text,
      reason,
    })),
  };
}

function cardLines(card: ReportedCard, index: number): string[] {
  const { model, ports, traits } = templateOf(card);
  const taken = inOrder(card);
  const width = Math.max(0, ...taken.map(({ place }) => lineOf(place).length));
  const derived = traits.ports.flatMap(({ interface: name }, pf) =>
    name && !card.traits.ports[pf].interface ? [`port ${pf}: interface ${name}`] : []
  );
  return [
    `${card.slot ?? `card ${index + 1}`}: ${model.title} (${
      formatIds(model.vendor, model.device)
    }), ` +
    counted(ports, "port"),
    ...taken.map(({ key, value, pf, place }) =>
      `  ${lineOf(place).padEnd(width)}  ${pf === undefined ? "" : `port ${pf}: `}${key} ` +
      (escapeBytes(value) === value ? value : quote(value))
    ),
    ...derived.map((text) => `  named like its sibling, ${text}`),
    `  defaults: ${defaultsOf(card).join(", ") || "none"}`,
    ...card.contradictions.map((one) => `  contradiction: ${describeContradiction(one, card)}`),
  ];
}

export function reportLines({ cards, unused }: Report): string[] {
  return [
    ...cards.flatMap(cardLines),
    ...unused.length > 0 ? ["not used:"] : [],
    ...unused.map(({ place, reason }) => `  ${cite(place)}: ${reason}`),
  ];
}
