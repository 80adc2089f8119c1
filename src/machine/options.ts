/** The options that describe cards, the same for the command line and the library. */

import { quote, UsageError } from "../base/errors.ts";
import { checkShapes, either, IS, type Shapes } from "../base/shape.ts";
import { parseModel } from "../formats/models.ts";
import { MAX_PORTS } from "../formats/traits.ts";
import { parseLogRate } from "../card/log.ts";
import { isDdpKey, isKey } from "../formats/versions.ts";
import { parseSettings } from "./settings.ts";

export const MAX_CARDS = 1024;
export { MAX_PORTS };

/** Takes our own help, for the user. */
export type Notice = (text: string) => void;

/** What cards to make. Each field is the command-line option of the same name. */
export interface CardOptions {
  /** 1 to 1,024. Default: 1, or as many as `like` or `state` has. */
  cards?: number;
  /** Of each card, 1 to 8. Default: as many as `state`, `like` or the model has. */
  ports?: number;
  /** A family, a PCI id or an adapter's name, as `icefs models` lists them. Default: `"e810"`. */
  model?: string;
  /** The paths of pasted reports, or of folders or archives of them, whose cards to make. */
  like?: string | string[];
  /** Single values, such as `{ "fw.psid.api": "4.20", "0000:18:00.1/link.state": "down" }`. */
  set?: Record<string, string>;
  /** What to write to files of `sim/` before the first probe, each as `[ADDRESS/]NAME=VALUE`. */
  sim?: string[];
  /** Rules that are in force once the cards are up, each as `[ADDRESS] RULE`. */
  fail?: string | string[];
  /** The same, in force before the first probe. */
  failAtBoot?: string | string[];
  /** The path of a flash dump to boot from. */
  flashImage?: string;
  /** A folder that keeps the flash. */
  state?: string;
  /** A folder that stands for /lib/firmware. Default: a built-in DDP package. */
  firmwarePath?: string;
  /** Background log messages a second, or `"off"` to log nothing at all. Default: 200. */
  logRate?: number | "off";
  /** Decides the background log messages, 0 to 2^32 - 1. Default: 0. */
  seed?: number;
  /** With `"real"`, erases, resets and time-outs take a card's time. Default: `"instant"`. */
  timing?: "instant" | "real";
  /** `false` for firmware that cannot log. */
  fwlog?: boolean;
  /** Gives our own driver the `fw` and `port` health reporters of Linux 6.14. */
  healthReporters?: boolean;
}

const SHAPES: Shapes<CardOptions> = {
  cards: IS.number,
  ports: IS.number,
  model: IS.text,
  like: either(IS.text, IS.textList),
  set: IS.textRecord,
  sim: IS.textList,
  fail: either(IS.text, IS.textList),
  failAtBoot: either(IS.text, IS.textList),
  flashImage: IS.text,
  state: IS.text,
  firmwarePath: IS.text,
  logRate: either(IS.number, "off"),
  seed: IS.number,
  timing: IS.text,
  fwlog: IS.boolean,
  healthReporters: IS.boolean,
};

function checkRange(what: string, value: number | undefined, [min, max]: [number, number]): void {
  if (value === undefined || (Number.isInteger(value) && value >= min && value <= max)) return;
  throw new UsageError(`${what} cannot be ${value}: use a whole number from ${min} to ${max}`);
}

export function checkChoice(
  what: string,
  value: string | undefined,
  choices: readonly string[],
): void {
  if (value === undefined || choices.includes(value)) return;
  throw new UsageError(`${what} cannot be ${quote(String(value))}: use ${choices.join(", ")}`);
}

/** Checks all that can be checked without opening a file. */
export function checkOptions(options: CardOptions): void {
  checkShapes(options, SHAPES);
  checkRange("the number of cards", options.cards, [1, MAX_CARDS]);
  checkRange("the number of ports", options.ports, [1, MAX_PORTS]);
  checkRange("the seed", options.seed, [0, 2 ** 32 - 1]);
  if (options.model !== undefined) parseModel(options.model);
  checkChoice("the timing", options.timing, ["instant", "real"]);
  if (options.logRate !== undefined) parseLogRate(String(options.logRate));
  const keys = parseSettings(options.set).map(({ key }) => key).filter(isKey);
  if (options.flashImage === undefined) return;
  if (options.like !== undefined || !keys.every(isDdpKey)) {
    throw new UsageError(
      "a flash image has its own versions: with --flash-image, leave out --like, and of the versions --set only fw.app keys",
    );
  }
}
