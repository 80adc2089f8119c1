/** What a port's signal travels through: a module in its cage, or the board's own wiring. */

import type { Model } from "../../../formats/models.ts";
import { AUTONEG, FEC_OPTIONS } from "../../../protocol/port/phy.ts";
import {
  type Medium,
  type PhyType,
  typesIn,
  typesWhere,
} from "../../../protocol/port/phy-types.ts";

export type Form = "sfp" | "qsfp";

/** Why firmware will not start a link through a module. */
export type Flaw = "unsupported" | "overpowered";

/** A module, as far as the link is concerned. */
export interface Rating {
  readonly form: Form;
  readonly medium: Medium;
  readonly mbps: number;
  readonly flaw?: Flaw;
}

export interface Media {
  readonly types: bigint;
  /** Those types, the fastest first. */
  readonly ranked: readonly PhyType[];
  readonly autoneg: number;
  readonly fec: number;
  readonly flaw?: Flaw;
}

export interface Board {
  /** All that a port could speak, given the right module. */
  readonly all: Media;
  /** The module that it comes with, if it has a cage. */
  readonly module?: Rating;
  /** What that module, or the wiring, carries. */
  readonly fitted: Media;
}

/** Slower links have no error correction. */
export const FEC_FROM_MBPS = 25_000;
/** The speeds at which modules of each form are made. */
export const MODULE_MBPS: Readonly<Record<Form, readonly number[]>> = {
  sfp: [1000, 10_000, 25_000, 50_000, 100_000],
  qsfp: [40_000, 100_000, 200_000],
};
export const BASE_T_MAX_MBPS = 10_000;
const USUAL_MBPS = [1000, 10_000, 25_000, 50_000, 100_000, 200_000];
const ONE_LANE_MAX_MBPS = 50_000;

const CLAUSES: Partial<Record<Medium, number>> = {
  "base-t": AUTONEG.CLAUSE_28,
  "copper": AUTONEG.CLAUSE_73,
  "backplane": AUTONEG.CLAUSE_73,
};

export function cageOf({ media }: Model): Form | undefined {
  return media === "sfp" || media === "qsfp" ? media : undefined;
}

function lanesOf(form: Form, mbps: number): number {
  return form === "qsfp" ? 4 : mbps > ONE_LANE_MAX_MBPS ? 2 : 1;
}

function mediaOf(types: bigint, flaw?: Flaw): Media {
  const ranked = typesIn(types).sort((a, b) => b.mbps - a.mbps);
  return {
    types,
    ranked,
    flaw,
    autoneg: CLAUSES[ranked[0]?.medium] ?? 0,
    fec: ranked[0]?.mbps >= FEC_FROM_MBPS ? FEC_OPTIONS.RS | FEC_OPTIONS.BASE_R : 0,
  };
}

/** A module also works on fewer lanes, and slower. One that the port cannot use is unsupported. */
export function mediaThrough({ form, medium, mbps, flaw }: Rating, all: Media): Media {
  const lanes = lanesOf(form, mbps);
  const types = all.types &
    typesWhere((type) =>
      type.medium === medium && type.lanes <= lanes && type.mbps / type.lanes <= mbps / lanes
    );
  return flaw || !types ? mediaOf(0n, flaw ?? "unsupported") : mediaOf(types);
}

/** `mbps` is among them even if such a port usually lacks it. */
function boardTypes(model: Model, { maxMbps, mbps }: { maxMbps: number; mbps: number }): bigint {
  const cage = cageOf(model);
  // SGMII leads to a PHY on the board, whose side of the link is what firmware reports.
  const isTwistedPair = model.media === "base-t" || model.media === "sgmii";
  return typesWhere((type) => {
    if (type.mbps > Math.max(maxMbps, mbps)) return false;
    if (type.mbps !== mbps && !isTwistedPair && !USUAL_MBPS.includes(type.mbps)) return false;
    if (!cage) return type.medium === (isTwistedPair ? "base-t" : model.media);
    if (type.medium === "base-t") return type.mbps <= BASE_T_MAX_MBPS;
    return type.medium !== "backplane" &&
      (type.lanes <= lanesOf(cage, maxMbps) || type.mbps === mbps);
  });
}

/** The module that one would buy for a link of this speed. */
function moduleFor(cage: Form, mbps: number): Rating {
  if (cage === "qsfp" && mbps >= 10_000 && mbps !== 40_000) {
    return { form: cage, medium: "short", mbps: Math.max(mbps, 100_000) };
  }
  const form = (["sfp", "qsfp"] as const).find((form) => MODULE_MBPS[form].includes(mbps));
  if (form) return { form, medium: "short", mbps };
  return mbps < BASE_T_MAX_MBPS
    ? { form: "sfp", medium: "base-t", mbps: BASE_T_MAX_MBPS }
    : { form: "sfp", medium: "short", mbps: 25_000 };
}

/** Cards are mostly alike, and there may be a thousand. */
const BOARDS = new Map<string, Board>();

/** A port that can do `maxMbps`, made ready for a link at `mbps`. */
export function boardOf(model: Model, speeds: { maxMbps: number; mbps: number }): Board {
  const key = `${model.media} ${speeds.maxMbps} ${speeds.mbps}`;
  let board = BOARDS.get(key);
  if (!board) {
    const all = mediaOf(boardTypes(model, speeds));
    const cage = cageOf(model);
    const module = cage && moduleFor(cage, speeds.mbps);
    BOARDS.set(key, board = { all, module, fitted: module ? mediaThrough(module, all) : all });
  }
  return board;
}
