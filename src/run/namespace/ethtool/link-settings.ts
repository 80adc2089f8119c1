/** A link's settings, as ETHTOOL_GLINKSETTINGS and the older ETHTOOL_GSET give them. */

import { concat, getUint } from "../../../base/bytes.ts";
import { Layout } from "../../../base/layout.ts";
import type { Connector, LinkSettings } from "../../../driver/ethtool.ts";

export const SETTINGS = new Layout(48, {
  command: [0, 4],
  speed: [4, 4],
  duplex: [8, 1],
  port: [9, 1],
  maskWords: [15, 1],
});
const OLD_SETTINGS = new Layout(44, {
  command: [0, 4],
  supported: [4, 4],
  advertised: [8, 4],
  speed: [12, 2],
  duplex: [14, 1],
  port: [15, 1],
  speedHigh: [28, 2],
});
const MASK_WORDS = 4;
const UNKNOWN = -1;
const FULL_DUPLEX = 1;
const PAUSE_BIT = 13;

interface Numbers {
  readonly port: number;
  /** Its own bit among the link modes, and those of its speeds by Gb/s. */
  readonly bit?: number;
  readonly modes?: Readonly<Record<number, number>>;
}

const NUMBERS: Readonly<Record<Connector, Numbers>> = {
  "direct-attach": {
    port: 5,
    bit: 10,
    modes: { 1: 41, 10: 42, 25: 31, 40: 24, 50: 34, 100: 38, 200: 66 },
  },
  "twisted-pair": { port: 0, bit: 7, modes: { 0.1: 3, 1: 5, 2.5: 47, 5: 48, 10: 12 } },
  backplane: {
    port: 0xef,
    bit: 16,
    modes: { 1: 17, 10: 19, 25: 32, 40: 23, 50: 35, 100: 36, 200: 62 },
  },
  unknown: { port: 0xff },
};

function maskOf(bits: (number | undefined)[]): Uint8Array {
  const mask = new Uint8Array(4 * MASK_WORDS);
  for (const bit of bits) if (bit !== undefined) mask[bit >> 3] |= 1 << (bit & 7);
  return mask;
}

function fieldsOf({ medium, connector, speedsMbps, speedMbps }: LinkSettings) {
  const { port, bit } = NUMBERS[connector];
  const bits = [bit, ...speedsMbps.map((speed) => NUMBERS[medium].modes?.[speed / 1000])];
  return {
    port,
    speed: speedMbps ?? UNKNOWN,
    duplex: speedMbps === undefined ? UNKNOWN : FULL_DUPLEX,
    supported: maskOf([...bits, PAUSE_BIT]),
    advertised: maskOf(bits),
  };
}

/** A caller's first request only learns how long the masks are. */
export function encodeSettings(settings: LinkSettings, request: Uint8Array): Uint8Array {
  const { command, maskWords } = SETTINGS.decode(request);
  if (maskWords !== MASK_WORDS) return SETTINGS.encode({ command, maskWords: -MASK_WORDS });
  const { supported, advertised, ...rest } = fieldsOf(settings);
  const partner = maskOf([]);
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
    speedHigh: fields.speed >> 16,
  });
}
