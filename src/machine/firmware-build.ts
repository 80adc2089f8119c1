import { UsageError } from "../base/errors.ts";
import { checkShapes, either, IS, type Shapes } from "../base/shape.ts";
import { RESET_LEVELS } from "../formats/flash/banks.ts";
import { buildPackage } from "../formats/firmware-package.ts";
import { ALL_MODELS, type Model, parseModel, type PciIds } from "../formats/models.ts";
import { isTrait, subsystemOf } from "../formats/traits.ts";
import { DEFAULT_VERSIONS, isDdpKey } from "../formats/versions.ts";
import type { Template } from "./bare-template.ts";
import { checkChoice, type Notice } from "./options.ts";
import { parseSettings, type Setting, versionsOf } from "./settings.ts";
import { readTemplates } from "./templates.ts";

/** What firmware to build. Each field is the option of the same name of `icefs firmware build`. */
export interface FirmwareOptions {
  /** A family, or a PCI id or an adapter's name to fit only that. Default: `"e810"`. */
  model?: string;
  /** Pasted reports to take the first card's PCI ids and versions from: the stored ones, if any. */
  like?: string | string[];
  /** Single values by devlink's keys, such as `{ "fw.psid.api": "5.00" }`, and `subsystem`. */
  set?: Record<string, string>;
  /** The least reset that activates it. Default: `"emp"`. */
  reset?: "emp" | "pcie" | "power";
}

const SHAPES: Shapes<FirmwareOptions> = {
  model: IS.text,
  like: either(IS.text, IS.textList),
  set: IS.textRecord,
  reset: IS.text,
};

function checkSetting({ key, slot }: Setting): void {
  if (slot !== undefined) throw new UsageError(`a package has no address: set ${key} without one`);
  if (isDdpKey(key)) {
    throw new UsageError(
      `${key} comes from the DDP package, not from firmware: set it on the card`,
    );
  }
  if (key.endsWith(".minsrev")) {
    throw new UsageError(`no update changes ${key}: write it under nvm/security`);
  }
  if (isTrait(key) && key !== "subsystem") {
    throw new UsageError(`${key} is no part of firmware: set it on the card`);
  }
}

/** Each id that nothing has named is left open. */
function targetsOf({ model, named, traits }: Template, settings: readonly Setting[]): PciIds[] {
  const given = settings.find(({ key }) => key === "subsystem")?.value ?? traits.card.subsystem;
  const { subsystemVendor, subsystemDevice } = given
    ? subsystemOf(given)
    : named === "adapter"
    ? model
    : { subsystemVendor: 0, subsystemDevice: 0 };
  const isRelative = ({ family, device }: Model): boolean =>
    named === "family" && family === model.family && device !== model.device;
  return [model, ...ALL_MODELS.filter(isRelative)]
    .map(({ vendor, device }) => ({ vendor, device, subsystemVendor, subsystemDevice }));
}

export function makeFirmware(options: FirmwareOptions, notice: Notice): Uint8Array {
  checkShapes(options, SHAPES);
  if (options.model !== undefined) parseModel(options.model);
  checkChoice("the reset", options.reset, RESET_LEVELS.toReversed());
  const settings = parseSettings(options.set);
  settings.forEach(checkSetting);
  const [template] = readTemplates(options.like, notice, { ...options, cards: 1 });
  return buildPackage({
    model: template.model,
    targets: targetsOf(template, settings),
    versions: {
      ...DEFAULT_VERSIONS,
      ...template.running,
      ...template.stored,
      ...versionsOf(settings),
    },
    reset: options.reset,
  });
}
