/** Recipes, each of which is a kind of switch rule, and the packet profiles that they apply to. */

import { getUint } from "../../../base/bytes.ts";
import { FIELD, TABLE } from "../../../formats/ddp-tables.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import {
  FIRST_FREE_RECIPE,
  PROFILE_RECIPES,
  RECIPE_ENTRY,
  RECIPE_REQUEST,
  RECIPE_WORDS,
  RECIPES,
  ROOT_RECIPE,
  SWITCH_PROFILES,
} from "../../../protocol/switch/rules.ts";
import { RESOURCE_TYPE } from "../../../protocol/switch/setup.ts";
import {
  type Feature,
  INVALID,
  type Request,
  type Response,
  type Services,
} from "../../feature.ts";
import { pipeline } from "./pipeline.ts";
import { resources } from "./resources.ts";

/** The recipes in a bitmap of eight bytes. */
function recipesIn(bytes: Uint8Array, at: number): number[] {
  return Array.from({ length: RECIPES }, (_, i) => i)
    .filter((i) => bytes[at + (i >> 3)] >> (i & 7) & 1);
}

/** A recipe that a driver has added, as the switch applies it. */
export interface Recipe {
  readonly priority: number;
  readonly control: number;
  readonly fields: readonly { header: number; offset: number; mask: number }[];
}

class Recipes {
  readonly #card: Services;
  readonly #entries = new Map<number, Uint8Array>();
  /** By profile, as `PROFILE_RECIPES`. */
  readonly #profiles = new Map<number, Uint8Array>();
  readonly #resolved = new Map<number, Recipe | undefined>();

  constructor(card: Services) {
    this.#card = card;
  }

  /** None until a driver has added it, and tied it to a profile. */
  resolve(id: number): Recipe | undefined {
    if (!this.#resolved.has(id)) this.#resolved.set(id, this.#resolve(id));
    return this.#resolved.get(id);
  }

  add({ pf, params, buffer }: Request): Response {
    const { count } = RECIPE_REQUEST.decode(params);
    if (count * RECIPE_ENTRY.size > buffer.length) return INVALID;
    const entries = Array.from({ length: count }, (_, i) => {
      const entry = buffer.slice(i * RECIPE_ENTRY.size, (i + 1) * RECIPE_ENTRY.size);
      return { id: RECIPE_ENTRY.get(entry, "index"), entry };
    });
    const pools = this.#card.use(resources);
    const mayChange = ({ id }: { id: number }): boolean =>
      id < FIRST_FREE_RECIPE || pools.held(pf, { type: RESOURCE_TYPE.RECIPE, id }) !== undefined;
    if (!entries.every(mayChange)) return { status: STATUS.EACCES };
    this.#resolved.clear();
    for (const { id, entry } of entries) {
      this.#entries.set(id, entry);
      this.#card.log.write("sw", "normal", `PF ${pf}: recipe ${id} set`);
    }
    return {};
  }

  get({ params, buffer }: Request): Response {
    const { root } = RECIPE_REQUEST.decode(params);
    const chain = this.#chain(root);
    if (chain.length === 0) return { status: STATUS.ENOENT };
    if (chain.length * RECIPE_ENTRY.size > buffer.length) return { status: STATUS.ENOMEM };
    chain.forEach((entry, i) => buffer.set(entry, i * RECIPE_ENTRY.size));
    return { params: RECIPE_REQUEST.encode({ root, count: chain.length }) };
  }

  associate({ params }: Request, { set }: { set: boolean }): Response {
    const profile = PROFILE_RECIPES.get(params, "profile");
    if (profile >= SWITCH_PROFILES) return INVALID;
    if (set) {
      this.#profiles.set(profile, params.slice());
      this.#resolved.clear();
    }
    return { params: this.#profiles.get(profile) ?? PROFILE_RECIPES.encode({ profile }) };
  }

  clear(): void {
    this.#entries.clear();
    this.#profiles.clear();
    this.#resolved.clear();
  }

  /** A recipe's profiles all have its fields in the same places, so any of them will do. */
  #resolve(id: number): Recipe | undefined {
    const [profile] =
      [...this.#profiles].find(([, bytes]) =>
        recipesIn(bytes, PROFILE_RECIPES.offsetOf("recipes")).includes(id)
      ) ?? [-1];
    const vector = this.#card.use(pipeline).entry(TABLE.SWITCH_FIELDS, profile);
    const chain = this.#chain(id);
    if (!vector || chain.length === 0) return undefined;
    const fields = chain.flatMap((entry) =>
      Array.from({ length: RECIPE_WORDS.COUNT }, (_, i) => ({
        place: entry[RECIPE_ENTRY.offsetOf("words") + i],
        mask: getUint(entry, RECIPE_ENTRY.offsetOf("masks") + 2 * i, 2),
      }))
    ).filter(({ place }) => !(place & RECIPE_WORDS.IGNORED))
      .map(({ place, mask }) => ({ ...FIELD.decode(vector, place * FIELD.size), mask }));
    const { priority, control } = RECIPE_ENTRY.decode(chain[0]);
    return { priority, control, fields };
  }

  /** A recipe, followed by the others that it is made of. */
  #chain(id: number): Uint8Array[] {
    const root = this.#entry(id);
    if (!root) return [];
    const parts = recipesIn(root, RECIPE_ENTRY.offsetOf("chain")).filter((part) => part !== id);
    return [root, ...parts.flatMap((part) => this.#entry(part) ?? [])];
  }

  #entry(id: number): Uint8Array | undefined {
    if (id < FIRST_FREE_RECIPE) {
      return this.#entries.get(id) ??
        RECIPE_ENTRY.encode({ index: id, chain: 2 ** id, id: id | ROOT_RECIPE });
    }
    const isTaken = this.#card.use(resources).isTaken(0, { type: RESOURCE_TYPE.RECIPE, id });
    return isTaken ? this.#entries.get(id) : undefined;
  }
}

export const recipes: Feature<Recipes> = {
  create: (card) => new Recipes(card),
  commands: {
    add_recipe: (state, request) => state.add(request),
    get_recipe: (state, request) => state.get(request),
    recipe_to_profile: (state, request) => state.associate(request, { set: true }),
    get_recipe_to_profile: (state, request) => state.associate(request, { set: false }),
  },
  resetCard: (state) => state.clear(),
};
