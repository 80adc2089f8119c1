/** What a port's signal travels through: a module in its cage, or the board's own wiring. */

import type { Model } from "../../../formats/models.ts";
import { AUTONEG, FEC_OPTIONS } from "../../../protocol/port/phy.ts";
import {
  type Medium,
  type PhyType,
  typesIn,
  typesWhere,
} from "../../../protocol/port/phy-types.ts";

export type Cage = "sfp" | "qsfp";

/** Why firmware will not start a link through a module. */
export type Flaw = "unsupported" | "overpowered";

export interface Media {
  readonly types: bigint;
  /** Those types, the fastest first. */
  readonly ranked: readonly PhyType[];
  readonly autoneg: number;
  readonly fec: number;
  readonly flaw?: Flaw;
}

/** Slower links have no error correction. */
export const FEC_FROM_MBPS = 25_000;
const USUAL_MBPS = [1000, 10_000, 25_000, 50_000, 100_000, 200_000];
const BASE_T_MAX_MBPS = 10_000;

const CLAUSES: Partial<Record<Medium, number>> = {
  "base-t": AUTONEG.CLAUSE_28,
  "sgmii": AUTONEG.CLAUSE_37,
  "copper": AUTONEG.CLAUSE_73,
  "backplane": AUTONEG.CLAUSE_73,
};

export function cageOf({ media }: Model): Cage | undefined {
  return media === "sfp" || media === "qsfp" ? media : undefined;
}

export function mediaOf(types: bigint, flaw?: Flaw): Media {
  const ranked = typesIn(types).sort((a, b) => b.mbps - a.mbps);
  return {
    types,
    ranked,
    flaw,
    autoneg: CLAUSES[ranked[0]?.medium] ?? 0,
    fec: ranked[0]?.mbps >= FEC_FROM_MBPS ? FEC_OPTIONS.RS | FEC_OPTIONS.BASE_R : 0,
  };
}

/** A port's limit, and a speed that it has even if such a port usually lacks it. */
export interface Speeds {
  readonly maxMbps: number;
  readonly alsoMbps: number;
}

/** All that the board's port can speak, given the right module. */
export function boardTypes(model: Model, { maxMbps, alsoMbps }: Speeds): bigint {
  const cage = cageOf(model);
  const lanes = cage === "sfp" && maxMbps <= 50_000 ? 1 : cage === "sfp" ? 2 : 4;
  const isTwistedPair = model.media === "base-t" || model.media === "sgmii";
  return typesWhere((type) => {
    const { mbps, medium } = type;
    if (mbps > maxMbps) return false;
    if (mbps !== alsoMbps && !isTwistedPair && !USUAL_MBPS.includes(mbps)) return false;
    if (medium === "base-t" && mbps > BASE_T_MAX_MBPS) return false;
    if (cage) return medium !== "backplane" && (type.lanes <= lanes || mbps === alsoMbps);
    return medium === model.media;
  });
}
