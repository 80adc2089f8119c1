import { fromLatin1 } from "../base/bytes.ts";
import { comparisonStamp } from "./flash/banks.ts";
import { buildImage, type ImageOptions } from "./flash/new-images.ts";
import type { PciIds } from "./models.ts";
import { encodePldm, pciDescriptors } from "./pldm.ts";
import { MODULES } from "./flash/shadow-ram.ts";

const FIRMWARE_CLASS = 0x000a;
const USE_COMPARISON_STAMP = 0x2;
/** PLDM's bits for a medium-specific reset, a reboot and a power cycle. */
const ACTIVATION = { emp: 0x04, pcie: 0x08, power: 0x10 } as const;

/** A PLDM package with all three images, and a record for each of `targets`, in which 0 is any id. */
export function buildPackage(
  options: ImageOptions & { targets?: readonly PciIds[] },
): Uint8Array {
  const { model, versions, reset = "emp", targets = [model] } = options;
  const version = fromLatin1(`${versions["fw.psid.api"]} ${versions["fw.bundle_id"]}`);
  return encodePldm({
    version,
    records: targets.map((ids) => ({
      version,
      descriptors: pciDescriptors(ids),
      applicable: MODULES.map((_, index) => index),
      packageData: fromLatin1(`icefs ${model.family}`),
    })),
    components: MODULES.map((module) => ({
      classification: FIRMWARE_CLASS,
      id: module.componentId,
      stamp: comparisonStamp(module, versions),
      options: USE_COMPARISON_STAMP,
      activation: ACTIVATION[reset],
      versionType: 1,
      version: fromLatin1(versions[module.name]),
      image: buildImage(module, options),
    })),
  });
}
