/** The kinds of card that `--model` and `--like` describe together. */

import { IcefsError } from "../base/errors.ts";
import type { ModelChoice } from "../formats/models.ts";
import { copyTraits } from "../formats/traits.ts";
import { isDdpKey } from "../formats/versions.ts";
import type { Contradiction, ReportedCard } from "../paste/card.ts";
import { siblingName } from "../paste/names.ts";
import { describeContradiction, summarize } from "../paste/summary.ts";
import { bareTemplate, choiceOf, type ReadTemplates, type Template } from "./bare-template.ts";
import type { Notice } from "./options.ts";
import { readReport } from "./report-files.ts";
import { parseSettings, type Setting } from "./settings.ts";

/** `--model` goes over the report, unless the report only says more closely what it says. */
export function templateOf(
  card: ReportedCard,
  choice?: ModelChoice,
  notice: Notice = () => {},
): Template {
  const traits = copyTraits(card.traits);
  let { model, named } = bareTemplate(choice);
  if (card.model) {
    const agrees = choice?.isFamily
      ? model.family === card.model.family
      : !choice || (!choice.adapter && model.device === card.model.device);
    if (agrees) {
      model = card.model;
      named = card.taken.some(({ key }) => key === "board") ? "adapter" : "device";
    } else {
      delete traits.card.subsystem;
      if (model.device !== card.model.device) {
        notice(`--model makes an ${model.title} of the report's ${card.model.title}`);
      }
    }
  }
  const given = new Set(traits.ports.map((port) => port.interface));
  const ports = card.ports ?? Math.max(model.ports, card.minPorts);
  for (const [pf, port] of traits.ports.slice(0, ports).entries()) {
    if (Number(port["link.speed"]) > model.linkSpeedMbps) {
      notice(
        `an ${model.title} cannot link at the report's ${port["link.speed"]} Mb/s; give --model`,
      );
      delete port["link.speed"];
    }
    // The customer's script uses the other ports' names too, and systemd has one rule for them all.
    const usual = [...given].map((name) => name && siblingName(name, pf)).find(Boolean);
    if (usual && !given.has(usual)) port.interface ??= usual;
  }
  return { ...card, model, named, ports, traits };
}

function isSettled(
  { facts: [{ key }], pf }: Contradiction,
  { slot, model }: { slot?: string; model?: string },
  settings: readonly Setting[],
): boolean {
  if (key === "device") return model !== undefined;
  return settings.some((setting) =>
    (key === "ddp" ? isDdpKey(setting.key) : setting.key === key) &&
    (setting.slot ?? slot) === slot && (pf === undefined || (setting.pf ?? pf) === pf)
  );
}

export const readTemplates: ReadTemplates = (like, notice, options = {}) => {
  const choice = choiceOf(options);
  const paths = [like ?? []].flat();
  if (paths.length === 0) return [bareTemplate(choice)];
  const settings = parseSettings(options.set);
  const report = readReport(paths, notice);
  const cards = report.cards.slice(0, options.cards);
  for (const card of cards) {
    const open = card.contradictions.find((one) =>
      !isSettled(one, { slot: card.slot, model: options.model }, settings)
    );
    if (open) throw new IcefsError("EINVAL", describeContradiction(open, card));
  }
  const given = [...settings.map(({ key }) => key), ...choice ? ["model"] : []];
  for (const line of summarize({ ...report, cards }, given)) notice(line);
  if (cards.length < report.cards.length) {
    notice(
      `the report has ${report.cards.length} cards, and those after ${cards.length} are left out`,
    );
  }
  return cards.map((card) => templateOf(card, choice, notice));
};
