/** PCI configuration space, with the capabilities that lspci and the driver look for. */

import { Layout } from "../base/layout.ts";

export const CONFIG_BYTES = 4096;
export const CONFIG_HEADER = new Layout(64, {
  vendor: [0, 2],
  device: [2, 2],
  command: [4, 2],
  status: [6, 2],
  revision: [8, 1],
  class: [9, 3],
  cacheLineSize: [12, 1],
  headerType: [14, 1],
  bar0: [0x10, 8],
  bar3: [0x1c, 8],
  subsystemVendor: [0x2c, 2],
  subsystemDevice: [0x2e, 2],
  capabilities: [0x34, 1],
  interruptLine: [0x3c, 1],
  interruptPin: [0x3d, 1],
});

export const PCI_COMMAND = {
  MEMORY: 0x2,
  BUS_MASTER: 0x4,
  PARITY: 0x40,
  SERR: 0x100,
  NO_INTX: 0x400,
} as const;
export const PREFETCHABLE_64_BIT = 0xc;

/** The sizes of the two memory regions. */
export const BAR_BYTES = { bar0: 0x2000000, bar3: 0x10000 } as const;

export const EXTENDED_CONFIG = 0x100;

/** Each capability's id, and the place at which these cards have it. */
export const PCI_CAPABILITY = {
  POWER: { id: 0x01, at: 0x40 },
  MSI: { id: 0x05, at: 0x50 },
  MSIX: { id: 0x11, at: 0x70 },
  EXPRESS: { id: 0x10, at: 0xa0 },
  PRODUCT_DATA: { id: 0x03, at: 0xe0 },
  ERROR_REPORTING: { id: 0x0001, at: 0x100 },
  ROUTING_IDS: { id: 0x000e, at: 0x148 },
  SERIAL_NUMBER: { id: 0x0003, at: 0x150 },
  PROCESSING_HINTS: { id: 0x0017, at: 0x1a0 },
  ACCESS_CONTROL: { id: 0x000d, at: 0x1b0 },
  SECONDARY_EXPRESS: { id: 0x0019, at: 0x1d0 },
  DATA_LINK: { id: 0x0025, at: 0x200 },
  PHYSICAL_LAYER_16: { id: 0x0026, at: 0x210 },
  LANE_MARGINING: { id: 0x0027, at: 0x250 },
} as const;

export const POWER_MANAGEMENT = new Layout(8, { features: [2, 2], control: [4, 2] });
export const MSIX = new Layout(12, { control: [2, 2], table: [4, 4], pending: [8, 4] });
export const MSIX_CONTROL = { MASK_ALL: 0x4000, ENABLE: 0x8000 } as const;
export const EXPRESS = new Layout(0x3c, {
  flags: [2, 2],
  deviceFeatures: [4, 4],
  deviceControl: [8, 2],
  deviceStatus: [0xa, 2],
  linkFeatures: [0xc, 4],
  linkControl: [0x10, 2],
  linkStatus: [0x12, 2],
  deviceFeatures2: [0x24, 4],
  deviceControl2: [0x28, 2],
  linkFeatures2: [0x2c, 4],
  linkControl2: [0x30, 2],
  linkStatus2: [0x32, 2],
});
/** In `EXPRESS.deviceControl`. */
export const START_FUNCTION_RESET = 0x8000;
/** A host writes an address, and the function sets `PRODUCT_DATA_READY` in it with the data. */
export const PRODUCT_DATA = new Layout(8, { address: [2, 2], data: [4, 4] });
export const PRODUCT_DATA_READY = 0x8000;
export const PRODUCT_DATA_WORD_BYTES = 4;
export const PRODUCT_DATA_TAG = { NAME: 0x82, READ_ONLY: 0x90, END: 0x78 } as const;
/** The number follows the header, least significant byte first. */
export const SERIAL_NUMBER_OFFSET = 4;

/** The device serial number, most significant byte first. */
export function serialNumberOfConfig(config: Uint8Array): Uint8Array {
  const at = PCI_CAPABILITY.SERIAL_NUMBER.at + SERIAL_NUMBER_OFFSET;
  return config.slice(at, at + 8).reverse();
}

interface PcieLink {
  readonly gigatransfers: number;
  readonly width: number;
}

const PCIE_SPEEDS = [0, 2.5, 5, 8, 16, 32];
export const PCIE_SPEED_MASK = 0xf;

/** The low bits of the link's capabilities and of its status. */
export function encodePcieLink({ gigatransfers, width }: PcieLink): number {
  return PCIE_SPEEDS.indexOf(gigatransfers) | width << 4;
}

/** The link as it was trained, or by `linkFeatures` the best that the function could do. */
export function pcieLinkOf(
  config: Uint8Array,
  field: "linkStatus" | "linkFeatures" = "linkStatus",
): PcieLink {
  const bits = EXPRESS.get(config, field, PCI_CAPABILITY.EXPRESS.at);
  return { gigatransfers: PCIE_SPEEDS[bits & PCIE_SPEED_MASK], width: bits >> 4 & 0x3f };
}
