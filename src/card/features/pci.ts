/** The header of configuration space, and the capabilities that a real card's functions have. */

import { concat } from "../../base/bytes.ts";
import { Layout } from "../../base/layout.ts";
import {
  BAR_BYTES,
  CONFIG_HEADER,
  encodePcieLink,
  EXPRESS,
  PCI_CAPABILITY,
  PCI_COMMAND,
  PCIE_SPEED_MASK,
  POWER_MANAGEMENT,
  PREFETCHABLE_64_BIT,
  SERIAL_NUMBER_OFFSET,
} from "../../protocol/pci-config.ts";
import { type Feature, type Services, stateless } from "../feature.ts";
import { express, msix } from "../pci/capabilities.ts";
import type { PciCapability } from "../pci/config-space.ts";
import { vectorsPerFunction } from "./interrupts.ts";
import { productData } from "./product-data.ts";

const HAS_CAPABILITIES = 0x10;
const ETHERNET_CONTROLLER = 0x020000;
const MULTI_FUNCTION = 0x80;
const ALL_BITS = 0xffff_ffff;

const MSI = new Layout(0x18, { control: [2, 2], address: [4, 8], data: [12, 2], mask: [16, 4] });
const ERRORS = new Layout(0x48, {
  uncorrectable: [4, 4],
  uncorrectableMask: [8, 4],
  severity: [0xc, 4],
  correctable: [0x10, 4],
  correctableMask: [0x14, 4],
  control: [0x18, 4],
});
const UNCORRECTABLE_ERRORS = 0x003f_f030;
const CORRECTABLE_ERRORS = 0x31c1;
const ROUTING_IDS = new Layout(8, { nextFunction: [5, 1] });
/** The start of the other extended capabilities. */
const EXTENDED = new Layout(12, { features: [4, 4], status: [8, 4] });

const WRITABLE_HEADER = CONFIG_HEADER.encode({
  command: Object.values(PCI_COMMAND).reduce((all: number, bit) => all | bit, 0),
  cacheLineSize: 0xff,
  bar0: -BAR_BYTES.bar0,
  bar3: -BAR_BYTES.bar3,
  interruptLine: 0xff,
});
const WRITABLE_EXPRESS = EXPRESS.encode({
  deviceControl: 0xffff,
  linkControl: 0x00c8,
  deviceControl2: 0x001f,
});

/** The values are those that lspci shows for real adapters. */
const COMMON: PciCapability[] = [
  {
    ...PCI_CAPABILITY.POWER,
    bytes: POWER_MANAGEMENT.encode({ features: 0x0023, control: 0x2008 }),
    writable: POWER_MANAGEMENT.encode({ control: 0x0003 }),
  },
  {
    ...PCI_CAPABILITY.MSI,
    bytes: MSI.encode({ control: 0x0180 }),
    writable: MSI.encode({ control: 0x1, address: -4, data: 0xffff, mask: 0x1 }),
  },
  {
    ...PCI_CAPABILITY.ERROR_REPORTING,
    version: 2,
    bytes: ERRORS.encode({ severity: 0x0006_2010, correctableMask: 0x2000, control: 0xa0 }),
    writable: ERRORS.encode({
      uncorrectableMask: UNCORRECTABLE_ERRORS,
      severity: UNCORRECTABLE_ERRORS,
      correctableMask: CORRECTABLE_ERRORS,
      control: 0x140,
    }),
    clearable: ERRORS.encode({ uncorrectable: ALL_BITS, correctable: ALL_BITS }),
  },
  { ...PCI_CAPABILITY.PROCESSING_HINTS, bytes: EXTENDED.encode({ features: 0x5 }) },
  { ...PCI_CAPABILITY.ACCESS_CONTROL, bytes: EXTENDED.encode({}) },
  { ...PCI_CAPABILITY.SECONDARY_EXPRESS, bytes: EXTENDED.encode({}) },
  { ...PCI_CAPABILITY.DATA_LINK, bytes: EXTENDED.encode({ features: 0x8000_0001 }) },
  { ...PCI_CAPABILITY.PHYSICAL_LAYER_16, bytes: EXTENDED.encode({}) },
  { ...PCI_CAPABILITY.LANE_MARGINING, bytes: EXTENDED.encode({}) },
];

function header({ nvm }: Services): PciCapability {
  const { vendor, device, revision, subsystemVendor, subsystemDevice } = nvm.identity;
  const bytes = CONFIG_HEADER.encode({
    vendor,
    device,
    revision,
    subsystemVendor,
    subsystemDevice,
    bar0: PREFETCHABLE_64_BIT,
    bar3: PREFETCHABLE_64_BIT,
    status: HAS_CAPABILITIES,
    class: ETHERNET_CONTROLLER,
    headerType: MULTI_FUNCTION,
    interruptLine: 0xff,
    interruptPin: 1,
  });
  return { id: 0, at: 0, bytes, writable: WRITABLE_HEADER };
}

function link(services: Services, pf: number): PciCapability {
  const { pcie, pcieCapable } = services.nvm.identity;
  const capable = encodePcieLink(pcieCapable);
  const speed = capable & PCIE_SPEED_MASK;
  return express({
    flags: 0x0002,
    deviceFeatures: 0x1000_8ce2,
    deviceControl: 0x213f,
    deviceStatus: 0x0010,
    linkFeatures: 0x0040_0000 | capable,
    linkControl: 0x0040,
    linkStatus: 0x1000 | encodePcieLink(pcie),
    deviceFeatures2: 0x0071_0013,
    linkFeatures2: 0x0180_0000 | (2 << speed) - 2,
    linkControl2: speed,
    // Only the faster links are equalized.
    linkStatus2: pcie.gigatransfers >= 8 ? 0x001e : 0,
  }, { writable: WRITABLE_EXPRESS, onFlr: () => services.functions[pf].reset("flr") });
}

export const pci: Feature<Services> = {
  create: stateless,
  pciCapabilities: (services, pf) => [
    header(services),
    ...COMMON,
    msix(vectorsPerFunction(services), BAR_BYTES),
    link(services, pf),
    productData(services),
    {
      ...PCI_CAPABILITY.ROUTING_IDS,
      bytes: ROUTING_IDS.encode({ nextFunction: (pf + 1) % services.functions.length }),
    },
    {
      ...PCI_CAPABILITY.SERIAL_NUMBER,
      bytes: concat([new Uint8Array(SERIAL_NUMBER_OFFSET), services.nvm.serialNumber.toReversed()]),
    },
  ],
};
