/** The configuration spaces of the bridges above the cards, which have the ids of a Xeon's. */

import { MIB } from "../../src/base/bytes.ts";
import { Layout } from "../../src/base/layout.ts";
import { INTEL, type PcieLink } from "../../src/formats/models.ts";
import {
  CONFIG_BYTES,
  CONFIG_HEADER,
  encodePcieLink,
  EXPRESS,
  PCI_CAPABILITY,
  PCIE_SPEED_MASK,
  pcieLinkOf,
} from "../../src/protocol/pci-config.ts";

const COMMON = { vendor: INTEL, revision: 4, command: 0x0546 };
const MULTIFUNCTION = 0x80;
const HAS_CAPABILITIES = 0x10;
const WIDE_ADDRESSES = 1;
const LINK_ACTIVE = 0x2000;
const REPORTS_LINK_ACTIVE = 0x10_0000;

const BRIDGE_HEADER = new Layout(64, {
  secondaryBus: [0x19, 1],
  subordinateBus: [0x1a, 1],
  ioBase: [0x1c, 1],
  memoryBase: [0x20, 2],
  prefetchBase: [0x24, 2],
  prefetchLimit: [0x26, 2],
  prefetchBaseHigh: [0x28, 4],
  prefetchLimitHigh: [0x2c, 4],
});
/** Version 2 of the capability, for a root port with payloads of 512 bytes. */
const ROOT_PORT = { flags: 0x42, deviceFeatures: 0x8002, deviceControl: 0x40 };

export interface Range {
  readonly start: number;
  /** The last byte. */
  readonly end: number;
}

export function hostBridgeConfig(): Uint8Array {
  const config = new Uint8Array(CONFIG_BYTES);
  CONFIG_HEADER.write(config, { ...COMMON, device: 0x2020, class: 0x060000 });
  return config;
}

/** What a bridge passes on, to hold these regions. */
export function windowRound(regions: readonly Range[]): Range {
  return {
    start: Math.floor(Math.min(...regions.map(({ start }) => start)) / MIB) * MIB,
    end: Math.ceil(Math.max(...regions.map(({ end }) => end)) / MIB) * MIB - 1,
  };
}

/** It can do just what its link was trained to: a slow link is the slot's doing, not the card's. */
export function rootPortConfig(
  { bus, window, link }: { bus: number; window: Range; link: PcieLink },
): Uint8Array {
  const config = new Uint8Array(CONFIG_BYTES);
  const { id, at } = PCI_CAPABILITY.EXPRESS;
  CONFIG_HEADER.write(config, {
    ...COMMON,
    device: 0x347a,
    class: 0x060400,
    headerType: MULTIFUNCTION | 1,
    status: HAS_CAPABILITIES,
    capabilities: at,
  });
  const low = (address: number): number => address >>> 20 << 4 | WIDE_ADDRESSES;
  const high = (address: number): number => Math.floor(address / 2 ** 32);
  BRIDGE_HEADER.write(config, {
    secondaryBus: bus,
    subordinateBus: bus,
    // A base above its limit turns a window off.
    ioBase: 0xf0,
    memoryBase: 0xfff0,
    prefetchBase: low(window.start),
    prefetchLimit: low(window.end),
    prefetchBaseHigh: high(window.start),
    prefetchLimitHigh: high(window.end),
  });
  const linkBits = encodePcieLink(link);
  const speed = linkBits & PCIE_SPEED_MASK;
  config[at] = id;
  EXPRESS.write(config, {
    ...ROOT_PORT,
    linkFeatures: REPORTS_LINK_ACTIVE | linkBits,
    linkStatus: LINK_ACTIVE | linkBits,
    // Every speed up to this one.
    linkFeatures2: (2 << speed) - 2,
    linkControl2: speed,
  }, at);
  return config;
}

/** A function's link as it is and as it could be, if it is one of PCI Express. */
export function linksOf(config: Uint8Array): { current: PcieLink; max: PcieLink } | undefined {
  const { id, at } = PCI_CAPABILITY.EXPRESS;
  if (config[at] !== id) return undefined;
  return { current: pcieLinkOf(config), max: pcieLinkOf(config, "linkFeatures") };
}
