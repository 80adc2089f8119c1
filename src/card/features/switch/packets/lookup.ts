/** What a port's rules say about a frame. */

import { ACTION, RECIPE } from "../../../../protocol/switch/rules.ts";
import type { Services } from "../../../feature.ts";
import { pipeline } from "../pipeline.ts";
import { type Rule, rules } from "../rules.ts";
import { type Vsi, vsis } from "../vsis.ts";
import { addressAt, castOf, ETHERNET, ETHERTYPE, type Frame, TAG, word } from "./frame.ts";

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
  addressAt(sample, 0) === addressAt(frame.bytes, 0);
const sameCast: Test = ({ sample }, { frame }) => castOf(sample) === frame.cast;
const sameType: Test = ({ sample }, { frame }) =>
  word(sample, ETHERNET.TYPE_AT) === frame.ethertype;
const sameVlan: Test = ({ sample }, { frame }) =>
  (word(sample, ETHERNET.TYPE_AT + 2) & TAG.ID_MASK) === frame.vlan;

/** What each of firmware's own forwarding recipes compares. */
const TESTS: Readonly<Record<number, readonly Test[] | undefined>> = {
  [RECIPE.ETHERTYPE]: [sameWay, sameType],
  [RECIPE.MAC]: [sameAddress],
  [RECIPE.MAC_VLAN]: [sameAddress, sameVlan],
  [RECIPE.PROMISCUOUS]: [sameWay, sameCast],
  [RECIPE.ETHERTYPE_MAC]: [sameWay, sameType, sameAddress],
  [RECIPE.PROMISCUOUS_VLAN]: [sameWay, sameCast, sameVlan],
};

function rulesWhere({ card, pf }: Passage, test: (rule: Rule) => boolean | undefined): Rule[] {
  const found = [];
  for (const rule of card.use(rules).of[pf].values()) if (test(rule)) found.push(rule);
  return found;
}

function namesVsi(passage: Passage, vsi: Vsi, test: (rule: Rule) => boolean): boolean {
  const table = passage.card.use(rules);
  return rulesWhere(passage, test)
    .some(({ action }) => table.targets(passage.pf, action)?.has(vsi.number));
}

/** Whether a VSI has a filter for the frame's VLAN. Untagged frames are in VLAN 0. */
function isInVlan(passage: Passage, vsi: Vsi): boolean {
  const { hasDoubleVlan } = passage.card.use(pipeline);
  return namesVsi(passage, vsi, (rule) =>
    rule.recipe === RECIPE.VLAN && sameVlan(rule, passage) &&
    (!hasDoubleVlan || word(rule.sample, ETHERNET.TYPE_AT) === passage.frame.tagType));
}

/** A VSI whose frames are checked may use only the addresses and VLANs that it has filters for. */
export function isSpoofed(passage: Passage, from: Vsi): boolean {
  const { checksSource, prunesSent } = from.settings;
  const source = addressAt(passage.frame.bytes, ETHERNET.ADDRESS_BYTES);
  const isOwn = ({ recipe, sample }: Rule): boolean =>
    recipe === RECIPE.MAC && addressAt(sample, 0) === source;
  if (checksSource && !namesVsi(passage, from, isOwn)) return true;
  return prunesSent === 1 && !isInVlan(passage, from);
}

export interface Route {
  readonly vsis: readonly Vsi[];
  /** For a frame from a VSI. */
  readonly toPort: boolean;
}

export function lookUp(passage: Passage): Route {
  const { card, pf, frame, from } = passage;
  const table = card.use(rules);
  let hits = rulesWhere(
    passage,
    (rule) => TESTS[rule.recipe]?.every((test) => test(rule, passage)),
  );
  if (hits.length === 0) {
    hits = rulesWhere(passage, (rule) => rule.recipe === RECIPE.DEFAULT && sameWay(rule, passage));
  }
  const actions = hits.map(({ action }) => action).filter(({ kind }) => kind === ACTION.FORWARD);
  if (actions.some(({ drops }) => drops)) return { vsis: [], toPort: false };

  const { all } = card.use(vsis);
  const found = new Set<Vsi | undefined>();
  for (const action of actions) {
    if (from && !(action.toLocal && from.settings.allowsLoopback)) continue;
    for (const number of table.targets(pf, action) ?? []) found.add(all.get(number));
  }
  if (!from && frame.ethertype === ETHERTYPE.LLDP) {
    for (const vsi of all.values()) if (table.lldpListeners.has(vsi)) found.add(vsi);
  }
  return {
    vsis: [...found].filter((vsi): vsi is Vsi =>
      vsi?.pf === pf && (vsi !== from || vsi.settings.hearsItself === 1) &&
      (!vsi.settings.prunesReceived || isInVlan(passage, vsi))
    ),
    toPort: actions.length === 0 || actions.some(({ toPort }) => toPort),
  };
}
