/** A kind of card, and the one that `--model` describes with no report. */

import { type Model, type ModelChoice, MODELS, parseModel } from "../formats/models.ts";
import { noTraits, type Traits } from "../formats/traits.ts";
import type { Versions } from "../formats/versions.ts";
import type { CardOptions, Notice } from "./options.ts";

export interface Template {
  readonly slot?: string;
  readonly model: Model;
  /** How closely the options or the report name the model. */
  readonly named: "family" | "device" | "adapter";
  readonly ports: number;
  readonly running: Partial<Versions>;
  readonly stored: Partial<Versions>;
  readonly safeMode: boolean;
  readonly traits: Traits;
}

/** Gives at least one, and says what was taken from `like` and what was not. */
export type ReadTemplates = (
  like: CardOptions["like"],
  notice: Notice,
  options?: Pick<CardOptions, "model" | "set" | "cards">,
) => Template[];

export function choiceOf({ model }: Pick<CardOptions, "model">): ModelChoice | undefined {
  return model === undefined ? undefined : parseModel(model);
}

export function bareTemplate(choice: ModelChoice | undefined): Template {
  const named = choice?.adapter ? "adapter" : choice?.isFamily === false ? "device" : "family";
  const model = choice?.model ?? MODELS.e810;
  const nothing = { running: {}, stored: {}, safeMode: false, traits: noTraits() };
  return { model, named, ports: model.ports, ...nothing };
}
