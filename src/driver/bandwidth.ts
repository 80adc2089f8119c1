/** What the kernel logs about a function's PCIe link. */

import type { PcieLink } from "../formats/models.ts";
import { pcieLinkOf } from "../protocol/pci-config.ts";

function megabitsOf({ gigatransfers, width }: PcieLink): number {
  const [payloadBits, lineBits] = gigatransfers >= 8 ? [128, 130] : [8, 10];
  return Math.floor(gigatransfers * 1000 * payloadBits / lineBits) * width;
}

/** `limiter` is the address of the topmost device whose link is as slow. */
export function bandwidthMessage(config: Uint8Array, limiter: string): string {
  const [now, best] = [pcieLinkOf(config), pcieLinkOf(config, "linkFeatures")];
  const rate = (link: PcieLink): string => `${(megabitsOf(link) / 1000).toFixed(3)} Gb/s`;
  const name = (link: PcieLink): string =>
    `${link.gigatransfers.toFixed(1)} GT/s PCIe x${link.width} link`;
  const available = `${rate(now)} available PCIe bandwidth`;
  return megabitsOf(now) >= megabitsOf(best)
    ? `${available} (${name(now)})`
    : `${available}, limited by ${name(now)} at ${limiter} (capable of ${rate(best)} with ${
      name(best)
    })`;
}
