/** Which of a port's rules hold for a frame. */

import { HEADER, METADATA, METADATA_FLAG } from "../../../../formats/ddp-tables.ts";
import { FIRST_FREE_RECIPE, RECIPE, RECIPE_CONTROL } from "../../../../protocol/switch/rules.ts";
import type { Services } from "../../../feature.ts";
import { pipeline } from "../pipeline.ts";
import { type Recipe, recipes } from "../recipes.ts";
import { type Rule, rules } from "../rules.ts";
import type { Vsi } from "../vsis.ts";
import { addressAt, ETHERNET, type Frame, TAG, word } from "./frame.ts";

/** A frame in one port's switch. */
export interface Passage {
  readonly card: Services;
  readonly pf: number;
  readonly frame: Frame;
  /** None for a frame from the cable. */
  readonly from?: Vsi;
  /** When it came from the cable, by the PTP clock. */
  readonly stamp?: number;
}

type Test = (rule: Rule, passage: Passage) => boolean;

const sameWay: Test = ({ isTransmit }, { from }) => isTransmit === (from !== undefined);
const sameAddress: Test = ({ sample }, { frame }) =>
  addressAt(sample.bytes, 0) === addressAt(frame.bytes, 0);
const sameCast: Test = ({ sample }, { frame }) => sample.cast === frame.cast;
const sameType: Test = ({ sample }, { frame }) => sample.ethertype === frame.ethertype;
const sameTagType: Test = ({ sample }, { frame }) => sample.tagType === frame.tagType;
/** The rule for untagged frames has no tag type, and so no tag that the parser would find. */
const sameVlan: Test = ({ sample }, { frame }) =>
  (word(sample.bytes, ETHERNET.TYPE_AT + 2) & TAG.ID_MASK) === frame.vlan;

/** What each of firmware's own forwarding recipes compares. */
const TESTS: Readonly<Record<number, readonly Test[] | undefined>> = {
  [RECIPE.ETHERTYPE]: [sameWay, sameType],
  [RECIPE.MAC]: [sameAddress],
  [RECIPE.MAC_VLAN]: [sameAddress, sameVlan],
  [RECIPE.PROMISCUOUS]: [sameWay, sameCast],
  [RECIPE.ETHERTYPE_MAC]: [sameWay, sameType, sameAddress],
  [RECIPE.PROMISCUOUS_VLAN]: [sameWay, sameCast, sameVlan],
};

function sameField(rule: Rule, passage: Passage, field: Recipe["fields"][number]): boolean {
  const { header, offset, mask } = field;
  if (header !== HEADER.METADATA) {
    const [wanted, found] = [rule.sample.field(field), passage.frame.field(field)];
    return wanted !== undefined && found !== undefined && ((wanted ^ found) & mask) === 0;
  }
  if (offset === METADATA.SOURCE_VSI) return rule.source === passage.from?.number;
  return offset !== METADATA.FLAGS ||
    (!(mask & METADATA_FLAG.FROM_PORT) || sameWay(rule, passage)) &&
      (!(mask & METADATA_FLAG.TAG_TYPE) || sameTagType(rule, passage));
}

function rulesWhere({ card, pf }: Passage, test: (rule: Rule) => boolean | undefined): Rule[] {
  const found = [];
  for (const rule of card.use(rules).of[pf].values()) if (test(rule)) found.push(rule);
  return found;
}

/** Those of the highest priority, among the rules that have recipes of a driver's making. */
function addedHits(passage: Passage): Rule[] {
  const known = passage.card.peek(recipes);
  const recipeOf = ({ recipe }: Rule): Recipe | undefined =>
    recipe >= FIRST_FREE_RECIPE ? known?.resolve(recipe) : undefined;
  const hits = rulesWhere(
    passage,
    (rule) => recipeOf(rule)?.fields.every((field) => sameField(rule, passage, field)),
  ).map((rule) => ({ rule, ...recipeOf(rule)! }));
  const hasPass = hits.some(({ control }) => control & RECIPE_CONTROL.GIVES_PASS);
  const acting = hits.filter(({ control }) =>
    !(control & RECIPE_CONTROL.GIVES_PASS) && (hasPass || !(control & RECIPE_CONTROL.NEEDS_PASS))
  );
  const highest = acting.reduce((most, { priority }) => Math.max(most, priority), 0);
  return acting.filter(({ priority }) => priority === highest).map(({ rule }) => rule);
}

/** In the order in which they count: a later group decides only if those before it say nothing. */
export function* hitsFor(passage: Passage): Generator<Rule[]> {
  yield addedHits(passage);
  yield rulesWhere(passage, (rule) => TESTS[rule.recipe]?.every((test) => test(rule, passage)));
  yield rulesWhere(passage, (rule) => rule.recipe === RECIPE.DEFAULT && sameWay(rule, passage));
}

function namesVsi(passage: Passage, vsi: Vsi, test: (rule: Rule) => boolean): boolean {
  const table = passage.card.use(rules);
  return rulesWhere(passage, test)
    .some(({ action }) => table.targets(passage.pf, action)?.has(vsi.number));
}

/** Whether a VSI has a filter for the frame's VLAN. Untagged frames are in VLAN 0. */
export function isInVlan(passage: Passage, vsi: Vsi): boolean {
  const { hasDoubleVlan } = passage.card.use(pipeline);
  return namesVsi(passage, vsi, (rule) =>
    rule.recipe === RECIPE.VLAN && sameVlan(rule, passage) &&
    (!hasDoubleVlan || sameTagType(rule, passage)));
}

/** Whether a VSI has a filter for the frame's source address. */
export function ownsSource(passage: Passage, vsi: Vsi): boolean {
  const source = addressAt(passage.frame.bytes, ETHERNET.ADDRESS_BYTES);
  return namesVsi(
    passage,
    vsi,
    ({ recipe, sample }) => recipe === RECIPE.MAC && addressAt(sample.bytes, 0) === source,
  );
}
