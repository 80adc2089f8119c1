/** The capabilities that a physical and a virtual function both have. */

import type { Values } from "../../base/layout.ts";
import { BAR } from "../../protocol/bus.ts";
import {
  EXPRESS,
  MSIX,
  MSIX_CONTROL,
  PCI_CAPABILITY,
  START_FUNCTION_RESET,
} from "../../protocol/pci-config.ts";
import type { PciCapability } from "./config-space.ts";

const WRITABLE_MSIX = MSIX.encode({ control: MSIX_CONTROL.ENABLE | MSIX_CONTROL.MASK_ALL });

/** The table is at the start of its region, and the pending bits are in the middle. */
export function msix(vectors: number, { bar3 }: { bar3: number }): PciCapability {
  return {
    ...PCI_CAPABILITY.MSIX,
    bytes: MSIX.encode({ control: vectors - 1, table: BAR.MSIX, pending: bar3 / 2 | BAR.MSIX }),
    writable: WRITABLE_MSIX,
  };
}

export function express(
  values: Partial<Values<typeof EXPRESS>>,
  { writable, onFlr }: { writable: Uint8Array; onFlr(): void },
): PciCapability {
  return {
    ...PCI_CAPABILITY.EXPRESS,
    bytes: EXPRESS.encode(values),
    writable,
    written(bytes) {
      if (EXPRESS.get(bytes, "deviceControl") & START_FUNCTION_RESET) onFlr();
    },
  };
}
