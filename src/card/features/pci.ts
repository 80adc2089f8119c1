/** The header of configuration space, and the capabilities that any PCI Express function has. */

import { BAR } from "../../protocol/bus.ts";
import { PF_VECTORS } from "../../protocol/interrupts.ts";
import {
  BAR_BYTES,
  CONFIG_HEADER,
  encodePcieLink,
  EXPRESS,
  MSIX,
  MSIX_CONTROL,
  PCI_CAPABILITY,
  PCI_COMMAND,
  PCIE_SPEED_MASK,
  POWER_MANAGEMENT,
  PREFETCHABLE_64_BIT,
  SERIAL_NUMBER_OFFSET,
  START_FUNCTION_RESET,
} from "../../protocol/pci-config.ts";
import { concat } from "../../base/bytes.ts";
import { type Feature, type Services, stateless } from "../feature.ts";
import type { PciCapability } from "../pci/config-space.ts";

const HAS_CAPABILITIES = 0x10;
const ETHERNET_CONTROLLER = 0x020000;
const MULTI_FUNCTION = 0x80;
const PENDING_BITS_OFFSET = 0x8000;

const WRITABLE_HEADER = CONFIG_HEADER.encode({
  command: Object.values(PCI_COMMAND).reduce((all: number, bit) => all | bit, 0),
  cacheLineSize: 0xff,
  bar0: -BAR_BYTES.bar0,
  bar3: -BAR_BYTES.bar3,
  interruptLine: 0xff,
});

const COMMON: PciCapability[] = [{
  ...PCI_CAPABILITY.POWER,
  bytes: POWER_MANAGEMENT.encode({ features: 0x0023, control: 0x0008 }),
  writable: POWER_MANAGEMENT.encode({ control: 0x0003 }),
}, {
  ...PCI_CAPABILITY.MSIX,
  bytes: MSIX.encode({
    control: PF_VECTORS - 1,
    table: BAR.MSIX,
    pending: PENDING_BITS_OFFSET | BAR.MSIX,
  }),
  writable: MSIX.encode({ control: MSIX_CONTROL.ENABLE | MSIX_CONTROL.MASK_ALL }),
}, { ...PCI_CAPABILITY.ERROR_REPORTING, version: 2, bytes: new Uint8Array(4) }];

function express({ nvm, functions }: Services, pf: number): PciCapability {
  const capable = encodePcieLink(nvm.identity.pcieCapable);
  const speed = capable & PCIE_SPEED_MASK;
  return {
    ...PCI_CAPABILITY.EXPRESS,
    bytes: EXPRESS.encode({
      flags: 0x0002,
      deviceFeatures: 0x1000_8fe2,
      deviceControl: 0x293f,
      linkFeatures: 0x0040_0000 | capable,
      linkStatus: 0x1000 | encodePcieLink(nvm.identity.pcie),
      linkFeatures2: (2 << speed) - 2,
      linkControl2: speed,
    }),
    writable: EXPRESS.encode({ deviceControl: 0xffff }),
    written(bytes) {
      if (EXPRESS.get(bytes, "deviceControl") & START_FUNCTION_RESET) functions[pf].reset("flr");
    },
  };
}

export const pci: Feature<Services> = {
  create: stateless,
  pciCapabilities(services, pf) {
    const { nvm } = services;
    const { vendor, device, revision, subsystemVendor, subsystemDevice } = nvm.identity;
    const header = CONFIG_HEADER.encode({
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
    const serialNumber = concat([
      new Uint8Array(SERIAL_NUMBER_OFFSET),
      nvm.serialNumber.toReversed(),
    ]);
    return [
      { id: 0, at: 0, bytes: header, writable: WRITABLE_HEADER },
      ...COMMON,
      express(services, pf),
      { ...PCI_CAPABILITY.SERIAL_NUMBER, bytes: serialNumber },
    ];
  },
};
