import { UsageError } from "../base/errors.ts";
import { RESET_LEVELS } from "../formats/flash/banks.ts";
import { buildPackage } from "../formats/firmware-package.ts";
import { MODELS } from "../formats/models.ts";
import { DEFAULT_VERSIONS, isDdpKey, normalizeVersions } from "../formats/versions.ts";
import { checkChoice, checkModel } from "./options.ts";
import { readTemplates } from "./plan.ts";

/** What firmware to build. Each field is the option of the same name of `icefs firmware build`. */
export interface FirmwareOptions {
  /** The kind of card that it is for. Default: `"e810"`. */
  model?: "e810" | "e822" | "e825c" | "e830";
  /** The path of a pasted report to take versions from: the stored ones, where it has them. */
  like?: string;
  /** Single values by devlink's keys, such as `{ "fw.psid.api": "5.00" }`. */
  set?: Record<string, string>;
  /** The least reset that activates it. Default: `"emp"`. */
  reset?: "emp" | "pcie" | "power";
}

export function makeFirmware(options: FirmwareOptions, notice: (text: string) => void): Uint8Array {
  checkModel(options.model);
  checkChoice("the reset", options.reset, RESET_LEVELS.toReversed());
  const set = normalizeVersions(options.set ?? {});
  for (const key of Object.keys(set)) {
    if (isDdpKey(key)) {
      throw new UsageError(
        `${key} comes from the DDP package, not from firmware: set it on the card`,
      );
    }
    if (key.endsWith(".minsrev")) {
      throw new UsageError(`no update changes ${key}: write it under nvm/security`);
    }
  }
  const [{ running, stored }] = readTemplates(options.like, notice);
  return buildPackage({
    model: MODELS[options.model ?? "e810"],
    versions: { ...DEFAULT_VERSIONS, ...running, ...stored, ...set },
    reset: options.reset,
  });
}
