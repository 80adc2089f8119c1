/** What two ends of a cable agree on. */

import { LINK_FEC } from "../../../protocol/port/link.ts";
import { ABILITY, FEC_OPTIONS, type PhySettings } from "../../../protocol/port/phy.ts";
import { type PhyType, typesIn } from "../../../protocol/port/phy-types.ts";
import { FEC_FROM_MBPS, type Media } from "./media.ts";

export interface End {
  readonly media: Media;
  readonly settings: PhySettings;
}

export interface Link {
  readonly type: PhyType;
  /** One of `LINK_FEC`. */
  readonly fec: number;
  readonly negotiated: boolean;
  readonly txPause: boolean;
  readonly rxPause: boolean;
}

export type Mismatch = "no speed in common" | "no FEC mode in common";

const BASE_R_MAX_MBPS = 50_000;
/** A faster lane carries two bits in a symbol, and cannot do without the stronger code. */
const TWO_LEVEL_MAX_MBPS = 25_000;

/** Firmware is lenient: a setting that names a speed allows it on any medium. */
function usableTypes({ media, settings }: End): readonly PhyType[] {
  if (settings.types === media.types) return media.ranked;
  const speeds = typesIn(settings.types).map(({ mbps }) => mbps);
  return media.ranked.filter(({ mbps }) => speeds.includes(mbps));
}

/** The best first. An end that offers both codes will also do without. */
function codes({ mbps, lanes }: PhyType, { fec }: PhySettings): number[] {
  if (mbps < FEC_FROM_MBPS || mbps / lanes < TWO_LEVEL_MAX_MBPS) return [LINK_FEC.NONE];
  const rs = (fec & FEC_OPTIONS.RS) !== 0;
  const baseR = (fec & FEC_OPTIONS.BASE_R) !== 0;
  if (mbps / lanes > TWO_LEVEL_MAX_MBPS) return rs ? [LINK_FEC.RS_544] : [];
  return [
    ...rs ? [LINK_FEC.RS_528] : [],
    ...baseR && mbps <= BASE_R_MAX_MBPS ? [LINK_FEC.BASE_R] : [],
    ...rs === baseR ? [LINK_FEC.NONE] : [],
  ];
}

/** The link as `near` has it, or why there is none. Without `far`, the partner agrees to all. */
export function negotiate(
  near: End,
  { far, maxMbps }: { far?: End; maxMbps: number },
): Link | Mismatch {
  let reason: Mismatch = "no speed in common";
  for (const type of usableTypes(near)) {
    const farType = far ? usableTypes(far).find(({ mbps }) => mbps === type.mbps) : type;
    if (!farType || type.mbps > maxMbps) continue;
    const farCodes = codes(farType, (far ?? near).settings);
    const fec = codes(type, near.settings).find((code) => farCodes.includes(code));
    if (fec === undefined) {
      reason = "no FEC mode in common";
      continue;
    }
    const negotiated = [near, far ?? near].every((end) => end.settings.autoneg & end.media.autoneg);
    const own = near.settings.abilities;
    const other = negotiated && far ? far.settings.abilities : ABILITY.TX_PAUSE | ABILITY.RX_PAUSE;
    return {
      type,
      fec,
      negotiated,
      txPause: Boolean(own & ABILITY.TX_PAUSE && other & ABILITY.RX_PAUSE),
      rxPause: Boolean(own & ABILITY.RX_PAUSE && other & ABILITY.TX_PAUSE),
    };
  }
  return reason;
}
