/** What a run's own /lib/firmware starts with. */

import { hexBytes } from "../base/bytes.ts";
import { withContext } from "../base/errors.ts";
import { DDP_FOLDER } from "../driver/probe.ts";
import { serialNumberOf } from "../formats/flash/pfa.ts";
import { isDdpKey } from "../formats/versions.ts";
import { COMMON_PACKAGE } from "../machine/firmware-files.ts";
import type { CardPlan } from "../machine/plan.ts";

function packageOf({ ddp }: CardPlan): string | undefined {
  return ddp && JSON.stringify(Object.entries(ddp).filter(([key]) => isDdpKey(key)).sort());
}

function nameBySerial(plan: CardPlan): string {
  const serial = serialNumberOf(plan.makeFlash().pfa());
  return `${DDP_FOLDER}/ice-${hexBytes(serial)}.pkg`;
}

/**
 * The built-in DDP packages, by their names below the folder. The first card's is `ice.pkg`, and a
 * card with other `fw.app` values gets one named after its serial number. Where a card is to be in
 * safe mode there can be no `ice.pkg`.
 */
export function builtInPackages(plans: readonly CardPlan[]): Map<string, Uint8Array> {
  const common = plans.every(({ ddp }) => ddp) ? packageOf(plans[0]) : undefined;
  const packages = new Map<string, Uint8Array>();
  for (const plan of plans) {
    if (!plan.ddp) continue;
    const name = packageOf(plan) === common ? COMMON_PACKAGE : nameBySerial(plan);
    if (!packages.has(name)) packages.set(name, plan.makeDdp());
  }
  return packages;
}

export function stockFirmwareFolder(folder: string, plans: readonly CardPlan[]): void {
  withContext("cannot fill the run's firmware folder", () => {
    Deno.mkdirSync(`${folder}/${DDP_FOLDER}`, { recursive: true });
    for (const [name, bytes] of builtInPackages(plans)) {
      Deno.writeFileSync(`${folder}/${name}`, bytes);
    }
  });
}
