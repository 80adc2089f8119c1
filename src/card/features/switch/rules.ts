/** The switch's rules, and the lists of VSIs that they can name. Each port has its own. */

import { concat } from "../../../base/bytes.ts";
import { crc32 } from "../../../base/crc32.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { ID_BYTES, readIds } from "../../../protocol/switch/ids.ts";
import {
  ACTION,
  LIST_RULE,
  LLDP_FILTER,
  LOOKUP_RULE,
  RECIPES,
  RULE_ACTION,
  RULE_COUNT,
  RULE_HEADER,
  RULE_TYPE,
} from "../../../protocol/switch/rules.ts";
import { RESOURCE_TYPE } from "../../../protocol/switch/setup.ts";
import {
  type Feature,
  INVALID,
  type Request,
  type Response,
  type Services,
} from "../../feature.ts";
import { Frame } from "./packets/frame.ts";
import { resources } from "./resources.ts";
import { type Vsi, vsis } from "./vsis.ts";

const CARD_RULES = 32768;
/** More than any header that a rule can look at. */
const MAX_SAMPLE_BYTES = 256;

const LIST_CHANGES: Readonly<Record<number, { type: number; adds: boolean } | undefined>> = {
  [RULE_TYPE.ADD_TO_LIST]: { type: RESOURCE_TYPE.VSI_LIST, adds: true },
  [RULE_TYPE.TAKE_FROM_LIST]: { type: RESOURCE_TYPE.VSI_LIST, adds: false },
  [RULE_TYPE.ADD_TO_PRUNE_LIST]: { type: RESOURCE_TYPE.PRUNE_LIST, adds: true },
  [RULE_TYPE.TAKE_FROM_PRUNE_LIST]: { type: RESOURCE_TYPE.PRUNE_LIST, adds: false },
};

export interface Rule {
  readonly recipe: number;
  readonly isTransmit: boolean;
  readonly source: number;
  /** A frame with the values that the recipe compares. */
  readonly sample: Frame;
  action: ReturnType<typeof RULE_ACTION.decode>;
}

type Verb = "added" | "updated" | "removed";

/** The rules in a command's buffer; none unless all are whole and of a known type. */
function entriesOf({ params, buffer }: Request): Uint8Array[] | undefined {
  const entries = [];
  for (let at = 0; entries.length < RULE_COUNT.get(params, "count");) {
    const type = RULE_HEADER.get(buffer, "type", at);
    if (type > RULE_TYPE.TRANSMIT && !LIST_CHANGES[type]) return undefined;
    const end = LIST_CHANGES[type]
      ? at + LIST_RULE.size + ID_BYTES * LIST_RULE.get(buffer, "count", at)
      : at + LOOKUP_RULE.size + LOOKUP_RULE.get(buffer, "sampleBytes", at);
    // A field beyond the buffer reads as NaN.
    if (!(end <= buffer.length)) return undefined;
    entries.push(buffer.subarray(at, at = end));
  }
  return entries;
}

class Rules {
  /** For each function, by index. */
  readonly of: readonly Map<number, Rule>[];
  /** The VSIs that get their port's LLDP frames. */
  readonly lldpListeners = new WeakSet<Vsi>();
  readonly #card: Services;

  constructor(card: Services) {
    this.#card = card;
    this.of = card.functions.map(() => new Map());
  }

  /** The VSIs that an action names; none if it names a list that there is not. */
  targets(pf: number, { kind, isList, target: id }: Rule["action"]): Set<number> | undefined {
    if (!isList) return new Set([id]);
    const type = kind === ACTION.PRUNE ? RESOURCE_TYPE.PRUNE_LIST : RESOURCE_TYPE.VSI_LIST;
    return this.#card.use(resources).held(pf, { type, id })?.members;
  }

  /** Stops at the first rule that fails. */
  apply(request: Request, verb: Verb): Response {
    const entries = entriesOf(request);
    if (!entries) return INVALID;
    for (const entry of entries) {
      const change = LIST_CHANGES[RULE_HEADER.get(entry, "type")];
      const status = change
        ? this.#changeList(request.pf, entry, change)
        : this.#changeRule(request.pf, entry, verb);
      if (status !== STATUS.OK) return { status };
    }
    return {};
  }

  filterLldp({ pf, params }: Request): Response {
    const { removes, vsi: number } = LLDP_FILTER.decode(params);
    const vsi = this.#card.use(vsis).of(pf, number);
    if (!vsi) return { status: STATUS.ENOENT };
    if (removes) this.lldpListeners.delete(vsi);
    else this.lldpListeners.add(vsi);
    return {};
  }

  #changeList(pf: number, entry: Uint8Array, change: { type: number; adds: boolean }): number {
    const { list: id, count } = LIST_RULE.decode(entry);
    const members = this.#card.use(resources).held(pf, { type: change.type, id })?.members;
    if (!members) return STATUS.ENOENT;
    for (const vsi of readIds(entry, LIST_RULE.size, count)!) {
      if (!change.adds) members.delete(vsi);
      else if (this.#card.use(vsis).all.has(vsi)) members.add(vsi);
      else return STATUS.ENOENT;
    }
    this.#card.log.write("sw", "verbose", `PF ${pf}: list ${id} has ${members.size} VSIs`);
    return STATUS.OK;
  }

  #changeRule(pf: number, entry: Uint8Array, verb: Verb): number {
    const { recipe, source, sampleBytes } = LOOKUP_RULE.decode(entry);
    const action = RULE_ACTION.decode(entry);
    if (verb === "added") {
      if (recipe >= RECIPES || sampleBytes > MAX_SAMPLE_BYTES) return STATUS.EINVAL;
      const index = this.#freeIndex(pf, entry);
      if (index === undefined) return STATUS.ENOSPC;
      const isTransmit = RULE_HEADER.get(entry, "type") === RULE_TYPE.TRANSMIT;
      const sample = new Frame(entry.slice(LOOKUP_RULE.size));
      this.of[pf].set(index, { recipe, isTransmit, source, sample, action });
      LOOKUP_RULE.write(entry, { index });
    }
    const index = LOOKUP_RULE.get(entry, "index");
    const rule = this.of[pf].get(index);
    if (!rule) return STATUS.ENOENT;
    if (verb === "removed") this.of[pf].delete(index);
    else rule.action = action;
    this.#card.log.write(
      "sw",
      "verbose",
      `PF ${pf}: rule ${index}, recipe ${rule.recipe}, ${verb}`,
    );
    return STATUS.OK;
  }

  /** By a hash, since Linux removes a tc filter by the index that it had before a reset. */
  #freeIndex(pf: number, entry: Uint8Array): number | undefined {
    const hash = crc32(concat([Uint8Array.of(pf), entry]));
    for (let tries = 0; tries < CARD_RULES; tries++) {
      const index = (hash + tries) % CARD_RULES;
      if (!this.of.some((rules) => rules.has(index))) return index;
    }
  }
}

export const rules: Feature<Rules> = {
  create: (card) => new Rules(card),
  commands: {
    add_sw_rules: (state, request) => state.apply(request, "added"),
    update_sw_rules: (state, request) => state.apply(request, "updated"),
    remove_sw_rules: (state, request) => state.apply(request, "removed"),
    lldp_filter_ctrl: (state, request) => state.filterLldp(request),
  },
  resetFunction: (state, pf) => state.of[pf].clear(),
};
