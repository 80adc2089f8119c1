/** SR-IOV in a PF's configuration space, and a VF's own configuration space. */

import {
  CONFIG_HEADER,
  EXPRESS,
  PCI_CAPABILITY,
  PCI_COMMAND,
  PREFETCHABLE_64_BIT,
  START_FUNCTION_RESET,
} from "../../../../protocol/pci-config.ts";
import {
  FIRST_VF_OFFSET,
  SRIOV,
  SRIOV_CAPABILITY,
  SRIOV_CONTROL,
  VECTOR_RANGE,
  VF_BAR_BYTES,
  VF_DEVICE,
} from "../../../../protocol/switch/vf.ts";
import type { Services } from "../../../feature.ts";
import { express, msix } from "../../../pci/capabilities.ts";
import type { PciCapability } from "../../../pci/config-space.ts";
import { vfsOf } from "../queue-users.ts";

const PAGE_SIZES = 0x553;
/** A VF's ids are in its PF's capability. */
const NO_ID = 0xffff;
const DEFAULT_VECTORS = 17;

const WRITABLE_HEADER = CONFIG_HEADER.encode({ command: PCI_COMMAND.BUS_MASTER });
const WRITABLE_EXPRESS = EXPRESS.encode({ deviceControl: START_FUNCTION_RESET });
const WRITABLE_SRIOV = SRIOV.encode({
  control: SRIOV_CONTROL.ENABLE | SRIOV_CONTROL.MEMORY | SRIOV_CONTROL.ARI,
  numVfs: 0xffff,
  pageSize: PAGE_SIZES,
  bar0: -VF_BAR_BYTES.bar0,
  bar3: -VF_BAR_BYTES.bar3,
});

/** By the number of ports and the function, since there may be a thousand cards. */
const SRIOV_BYTES: Record<string, Uint8Array | undefined> = {};

export function sriovCapability(card: Services, pf: number, written: () => void): PciCapability {
  const { first, count } = vfsOf(card, pf);
  const bytes = SRIOV_BYTES[`${card.functions.length} ${pf}`] ??= SRIOV.encode({
    initialVfs: count,
    totalVfs: count,
    dependsOn: pf,
    offset: FIRST_VF_OFFSET + first - pf,
    stride: 1,
    device: VF_DEVICE,
    pageSizes: PAGE_SIZES,
    pageSize: 1,
    bar0: PREFETCHABLE_64_BIT,
    bar3: PREFETCHABLE_64_BIT,
  });
  return { ...SRIOV_CAPABILITY, bytes, writable: WRITABLE_SRIOV, written };
}

/** How many VFs the host has turned on. */
export function enabledVfs(card: Services, pf: number): number {
  const { control, numVfs, totalVfs } = SRIOV.decode(
    card.functions[pf].config(),
    SRIOV_CAPABILITY.at,
  );
  return control & SRIOV_CONTROL.ENABLE ? Math.min(numVfs, totalVfs) : 0;
}

/** `vectors` is the range that the PF's driver has given it. */
export function vfCapabilities(
  { functions }: Services,
  { vectors, onFlr }: { vectors: number; onFlr(): void },
): PciCapability[] {
  const parent = functions[0].config();
  const { revision, status, subsystemVendor, class: kind } = CONFIG_HEADER.decode(parent);
  const { flags, deviceFeatures, linkFeatures } = EXPRESS.decode(parent, PCI_CAPABILITY.EXPRESS.at);
  const { MASK, LAST_SHIFT, VALID } = VECTOR_RANGE;
  const count = vectors & VALID ? ((vectors >> LAST_SHIFT) - vectors & MASK) + 1 : DEFAULT_VECTORS;
  const header = { vendor: NO_ID, device: NO_ID, revision, status, subsystemVendor, class: kind };
  return [
    { id: 0, at: 0, bytes: CONFIG_HEADER.encode(header), writable: WRITABLE_HEADER },
    msix(count, VF_BAR_BYTES),
    express({ flags, deviceFeatures, linkFeatures }, { writable: WRITABLE_EXPRESS, onFlr }),
  ];
}
