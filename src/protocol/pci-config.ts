/** PCI configuration space, with the capabilities that lspci and the driver look for. */

import { getUint, setUint } from "../base/bytes.ts";
import { Layout } from "../base/layout.ts";
import type { Model } from "../formats/models.ts";

export const CONFIG_BYTES = 4096;
export const CONFIG_HEADER = new Layout(64, {
  vendor: [0, 2],
  device: [2, 2],
  command: [4, 2],
  status: [6, 2],
  revision: [8, 1],
  class: [9, 3],
  headerType: [14, 1],
  bar0: [0x10, 8],
  bar3: [0x1c, 8],
  subsystemVendor: [0x2c, 2],
  subsystemDevice: [0x2e, 2],
  capabilities: [0x34, 1],
  interruptLine: [0x3c, 1],
  interruptPin: [0x3d, 1],
});

const PCIE = 0xa0;
const EXTENDED = 0x100;
const SERIAL_NUMBER_ID = 0x0003;
const PREFETCHABLE_64_BIT = 0xc;

/** The sizes of the two memory regions. */
export const BAR_BYTES = { bar0: 0x2000000, bar3: 0x10000 } as const;

export function buildConfig(
  model: Model,
  { serialNumber, functionIndex }: { serialNumber: Uint8Array; functionIndex: number },
): Uint8Array {
  const config = new Uint8Array(CONFIG_BYTES);
  const bar0 = 0x3800_0000_0000 + functionIndex * 2 * BAR_BYTES.bar0 + PREFETCHABLE_64_BIT;
  const { vendor, device, revision, subsystemVendor, subsystemDevice } = model;
  CONFIG_HEADER.write(config, {
    vendor,
    device,
    revision,
    subsystemVendor,
    subsystemDevice,
    bar0,
    bar3: bar0 + BAR_BYTES.bar0,
    command: 0x0546,
    status: 0x0010,
    class: 0x020000,
    headerType: 0x80,
    capabilities: 0x40,
    interruptLine: 0xff,
    interruptPin: 1,
  });
  const dwords = (at: number, ...values: number[]): void =>
    values.forEach((value, i) => setUint(config, at + 4 * i, 4, value));
  dwords(0x40, 0x0023_7001, 0x0008); // power management
  dwords(0x70, 0x83ff_a011, 0x0003, 0x8003); // MSI-X, 1,024 vectors in region 3
  dwords(PCIE, 0x0002_0010, 0x1000_8fe2, 0x293f, 0x0040_0104, 0x1104_0000); // endpoint, 16 GT/s x16
  dwords(PCIE + 0x2c, 0x1e, 0x04);
  dwords(EXTENDED, 0x1502_0001); // advanced error reporting
  dwords(0x150, 0x1_0000 + SERIAL_NUMBER_ID);
  config.set(serialNumber.toReversed(), 0x154);
  return config;
}

/** The device serial number, most significant byte first; zeros if there is none. */
export function serialNumberOfConfig(config: Uint8Array): Uint8Array {
  for (let at = EXTENDED, hops = 0; at >= EXTENDED && hops < CONFIG_BYTES / 8; hops++) {
    const header = getUint(config, at, 4);
    if ((header & 0xffff) === SERIAL_NUMBER_ID) return config.slice(at + 4, at + 12).reverse();
    at = header >>> 20;
  }
  return new Uint8Array(8);
}

export function pcieLinkOf(config: Uint8Array): { gigatransfers: number; width: number } {
  const status = getUint(config, PCIE + 0x12, 2);
  return { gigatransfers: [0, 2.5, 5, 8, 16, 32][status & 0xf], width: status >> 4 & 0x3f };
}
