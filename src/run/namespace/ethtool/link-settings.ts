/** A link's settings, as ETHTOOL_GLINKSETTINGS and the older ETHTOOL_GSET give them. */

import { concat, getUint } from "../../../base/bytes.ts";
import { Layout } from "../../../base/layout.ts";
import type { LinkSettings } from "../../../driver/link-modes.ts";

export const SETTINGS = new Layout(48, {
  command: [0, 4],
  speed: [4, 4],
  duplex: [8, 1],
  port: [9, 1],
  autoneg: [11, 1],
  maskWords: [15, 1],
});
const OLD_SETTINGS = new Layout(44, {
  command: [0, 4],
  supported: [4, 4],
  advertised: [8, 4],
  speed: [12, 2],
  duplex: [14, 1],
  port: [15, 1],
  autoneg: [18, 1],
  speedHigh: [28, 2],
  partner: [32, 4],
});
const MASK_WORDS = 4;
const UNKNOWN = -1;
const FULL_DUPLEX = 1;

function maskOf(bits: readonly number[]): Uint8Array {
  const mask = new Uint8Array(4 * MASK_WORDS);
  for (const bit of bits) mask[bit >> 3] |= 1 << (bit & 7);
  return mask;
}

type Fields =
  & Record<"port" | "autoneg" | "speed" | "duplex", number>
  & Record<"supported" | "advertised" | "partner", Uint8Array>;

function fieldsOf(
  { port, negotiated, speedMbps, supported, advertised, partner }: LinkSettings,
): Fields {
  return {
    port,
    autoneg: Number(negotiated),
    speed: speedMbps ?? UNKNOWN,
    duplex: speedMbps === undefined ? UNKNOWN : FULL_DUPLEX,
    supported: maskOf(supported),
    advertised: maskOf(advertised),
    partner: maskOf(partner),
  };
}

/** A caller's first request only learns how long the masks are. */
export function encodeSettings(settings: LinkSettings, request: Uint8Array): Uint8Array {
  const { command, maskWords } = SETTINGS.decode(request);
  if (maskWords !== MASK_WORDS) return SETTINGS.encode({ command, maskWords: -MASK_WORDS });
  const { supported, advertised, partner, ...rest } = fieldsOf(settings);
  return concat([SETTINGS.encode({ command, maskWords, ...rest }), supported, advertised, partner]);
}

/** It has room for the first 32 modes only. */
export function encodeOldSettings(settings: LinkSettings, request: Uint8Array): Uint8Array {
  const fields = fieldsOf(settings);
  return OLD_SETTINGS.encode({
    ...fields,
    command: OLD_SETTINGS.get(request, "command"),
    supported: getUint(fields.supported, 0, 4),
    advertised: getUint(fields.advertised, 0, 4),
    partner: getUint(fields.partner, 0, 4),
    speedHigh: fields.speed >> 16,
  });
}
