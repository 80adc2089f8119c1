/** Plans for many machines, each of which starts from the same flash and keeps no state. */

import { codeOf, quote, withContext } from "../base/errors.ts";
import type { CardOptions, Notice } from "./options.ts";
import { type CardPlan, planCards } from "./plan.ts";
import { readStateFolder } from "./state-folder.ts";
import { templateReaderFor } from "./surroundings.ts";

export async function sharedPlans(
  options: CardOptions,
  notice: Notice,
): Promise<CardPlan[]> {
  const { state } = options;
  const stored = withContext(`cannot read the state in ${quote(state ?? "")}`, () => {
    try {
      return state === undefined ? new Map() : readStateFolder(state);
    } catch (error) {
      if (codeOf(error) === "ENOENT") return new Map();
      throw error;
    }
  });
  const readTemplates = await templateReaderFor(options);
  return planCards(options, { stored, notice, readTemplates }).map((plan) => {
    const flash = plan.makeFlash();
    return { ...plan, makeFlash: () => flash.copy() };
  });
}
