/** The pools that functions share: lists, recipes, profiles and flow director's filters. */

import { hex } from "../../../base/bytes.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { FLOW_FILTERS } from "../../../protocol/switch/flow-director.ts";
import { readIds, writeIds } from "../../../protocol/switch/ids.ts";
import { FIRST_FREE_RECIPE, RECIPES } from "../../../protocol/switch/rules.ts";
import { RESOURCE_FLAG, RESOURCE_LIST, RESOURCE_TYPE } from "../../../protocol/switch/setup.ts";
import type { Feature, Request, Services } from "../../feature.ts";

/** The ids that a driver can get. Those below belong to firmware or to the DDP package. */
const ID_RANGES: Readonly<Record<number, readonly [first: number, end: number]>> = {
  [RESOURCE_TYPE.VSI_LIST]: [3, 1024],
  [RESOURCE_TYPE.PRUNE_LIST]: [3, 1024],
  [RESOURCE_TYPE.RECIPE]: [FIRST_FREE_RECIPE, RECIPES],
  [RESOURCE_TYPE.SWITCH_ID]: [8, 256],
  [RESOURCE_TYPE.FILTER_COUNTERS]: [0, 32],
  [RESOURCE_TYPE.FILTER_PROFILE]: [8, 128],
  [RESOURCE_TYPE.FILTER_TCAM]: [32, 512],
  [RESOURCE_TYPE.HASH_PROFILE]: [8, 128],
  [RESOURCE_TYPE.HASH_TCAM]: [32, 512],
};

/** These are counted, not numbered. Every function may draw on all the shared filters. */
const AMOUNTS: Readonly<Record<number, number>> = {
  [RESOURCE_TYPE.GUARANTEED_FILTERS]: FLOW_FILTERS.guaranteed,
  [RESOURCE_TYPE.SHARED_FILTERS]: FLOW_FILTERS.shared,
};

/** A driver goes on using these after a reset of its function. */
const LASTING: readonly number[] = [RESOURCE_TYPE.RECIPE, RESOURCE_TYPE.FILTER_COUNTERS];

/** Linux takes 19 hash profiles for each function, so seven would use up a common pool. */
const PER_FUNCTION: readonly number[] = [RESOURCE_TYPE.HASH_PROFILE, RESOURCE_TYPE.HASH_TCAM];

interface Holding {
  readonly holders: Set<number>;
  shared: boolean;
  /** The VSIs of a list. */
  readonly members: Set<number>;
}

type Pool = Map<number, Holding>;

class Resources {
  readonly #card: Services;
  /** By type: one for the card, or one for each function. */
  readonly #pools = new Map<number, Pool[]>();
  readonly #amounts = new Map<number, number[]>();

  constructor(card: Services) {
    this.#card = card;
  }

  /** None unless that function may use it. */
  held(pf: number, { type, id }: { type: number; id: number }): Holding | undefined {
    const holding = this.#pool(pf, type).get(id);
    return holding?.shared || holding?.holders.has(pf) ? holding : undefined;
  }

  isTaken(pf: number, { type, id }: { type: number; id: number }): boolean {
    return this.#pool(pf, type).has(id);
  }

  firstOf(pf: number, type: number): number | undefined {
    return [...this.#pool(pf, type)].find(([, { holders }]) => holders.has(pf))?.[0];
  }

  allocate({ pf, buffer }: Request): number {
    const { flags, type, count, ids } = listIn(buffer);
    if (type in AMOUNTS) return this.#reserve(pf, { type, count });
    if (!(type in ID_RANGES) || !ids) return STATUS.EINVAL;
    const pool = this.#pool(pf, type);
    if (flags & RESOURCE_FLAG.SUBSCRIBE) {
      if (!ids.every((id) => pool.has(id))) return STATUS.ENOENT;
      for (const id of ids) pool.get(id)?.holders.add(pf);
      return STATUS.OK;
    }
    const [first, end] = ID_RANGES[type];
    if (pool.size + count > end - first) return STATUS.ENOSPC;
    const step = flags & RESOURCE_FLAG.FROM_TOP ? -1 : 1;
    const shared = (flags & RESOURCE_FLAG.SHARED) !== 0;
    for (let i = 0, id = step > 0 ? first : end - 1; i < count; id += step) {
      if (pool.has(id)) continue;
      pool.set(id, { holders: new Set([pf]), shared, members: new Set() });
      ids[i++] = id;
    }
    writeIds(buffer, RESOURCE_LIST.size, ids);
    this.#card.log.write("sw", "verbose", `PF ${pf}: ${count} of resource 0x${hex(type)} taken`);
    return STATUS.OK;
  }

  free({ pf, buffer }: Request): number {
    const { type, count, ids } = listIn(buffer);
    if (type in AMOUNTS) return this.#reserve(pf, { type, count: -count });
    if (!(type in ID_RANGES) || !ids) return STATUS.EINVAL;
    if (!ids.every((id) => this.held(pf, { type, id }))) return STATUS.ENOENT;
    for (const id of ids) this.#release(pf, { type, id });
    return STATUS.OK;
  }

  share({ pf, buffer }: Request): number {
    const { flags, type, ids } = listIn(buffer);
    if (!ids) return STATUS.EINVAL;
    const holdings = ids.flatMap((id) => this.held(pf, { type, id }) ?? []);
    if (holdings.length < ids.length) return STATUS.ENOENT;
    for (const holding of holdings) holding.shared = (flags & RESOURCE_FLAG.SHARED) !== 0;
    return STATUS.OK;
  }

  forget(pf: number): void {
    for (const amounts of this.#amounts.values()) amounts[pf] = 0;
    for (const type of this.#pools.keys()) {
      if (LASTING.includes(type)) continue;
      for (const id of this.#pool(pf, type).keys()) this.#release(pf, { type, id });
    }
  }

  clear(): void {
    this.#pools.clear();
  }

  #release(pf: number, { type, id }: { type: number; id: number }): void {
    const pool = this.#pool(pf, type);
    const holders = pool.get(id)?.holders;
    if (holders?.delete(pf) && holders.size === 0) pool.delete(id);
  }

  #pool(pf: number, type: number): Pool {
    const pools = this.#pools.get(type) ?? [];
    this.#pools.set(type, pools);
    return pools[PER_FUNCTION.includes(type) ? pf : 0] ??= new Map();
  }

  #reserve(pf: number, { type, count }: { type: number; count: number }): number {
    const amounts = this.#amounts.get(type) ?? this.#card.functions.map(() => 0);
    this.#amounts.set(type, amounts);
    const taken = type === RESOURCE_TYPE.SHARED_FILTERS
      ? amounts[pf]
      : amounts.reduce((sum, amount) => sum + amount);
    if (taken + count > AMOUNTS[type]) return STATUS.ENOSPC;
    if (amounts[pf] + count < 0) return STATUS.ENOENT;
    amounts[pf] += count;
    return STATUS.OK;
  }
}

/** The ids are left out if the buffer has no room for them all. */
function listIn(
  buffer: Uint8Array,
): { flags: number; type: number; count: number; ids?: number[] } {
  const { type: flags, count } = RESOURCE_LIST.decode(buffer);
  const ids = readIds(buffer, RESOURCE_LIST.size, count);
  return { flags, type: flags & RESOURCE_FLAG.TYPE, count, ids };
}

export const resources: Feature<Resources> = {
  create: (card) => new Resources(card),
  commands: {
    alloc_res: (state, request) => ({ status: state.allocate(request) }),
    free_res: (state, request) => ({ status: state.free(request) }),
    share_res: (state, request) => ({ status: state.share(request) }),
  },
  resetFunction: (state, pf) => state.forget(pf),
  resetCard: (state) => state.clear(),
};
