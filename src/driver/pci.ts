/** What the kernel's PCI core and the driver do to a function before they talk to its firmware. */

import { uintBytes } from "../base/bytes.ts";
import { BAR, type Bus } from "../protocol/bus.ts";
import {
  CAUSE_CONTROL,
  DYNAMIC_CONTROL,
  GLINT_DYN_CTL,
  MSIX_ENTRY,
  OTHER_CAUSE,
  PFINT,
} from "../protocol/interrupts.ts";
import {
  BAR_BYTES,
  CONFIG_HEADER,
  MSIX,
  MSIX_CONTROL,
  PCI_CAPABILITY,
  PCI_COMMAND,
} from "../protocol/pci-config.ts";

const FIRST_REGION = 0x3800_0000_0000;
const ENUMERATED = PCI_COMMAND.MEMORY | PCI_COMMAND.PARITY | PCI_COMMAND.SERR;

function setCommand(bus: Bus, command: number): void {
  bus.writeConfig(CONFIG_HEADER.offsetOf("command"), uintBytes(2, command));
}

function setMsixControl(bus: Bus, control: number): void {
  bus.writeConfig(PCI_CAPABILITY.MSIX.at + MSIX.offsetOf("control"), uintBytes(2, control));
}

/** Gives its regions their addresses. `place` tells it from the host's other functions. */
export function enumerate(bus: Bus, place: number): void {
  const start = FIRST_REGION + place * 2 * BAR_BYTES.bar0;
  bus.writeConfig(CONFIG_HEADER.offsetOf("bar0"), uintBytes(8, start));
  bus.writeConfig(CONFIG_HEADER.offsetOf("bar3"), uintBytes(8, start + BAR_BYTES.bar0));
  setCommand(bus, ENUMERATED);
}

/** Allows DMA, and leads firmware's events and the news of a reset to vector 0. */
export function enableFunction(bus: Bus): void {
  setCommand(bus, ENUMERATED | PCI_COMMAND.BUS_MASTER | PCI_COMMAND.NO_INTX);
  setMsixControl(bus, MSIX_CONTROL.ENABLE);
  bus.write(MSIX_ENTRY.CONTROL, 0, BAR.MSIX);
  bus.write(PFINT.FW_CTL, CAUSE_CONTROL.ENABLE);
  bus.write(PFINT.OICR_CTL, CAUSE_CONTROL.ENABLE);
  bus.write(PFINT.OICR_ENA, OTHER_CAUSE.GLOBAL_RESET);
  armInterrupt(bus);
}

export function disableFunction(bus: Bus): void {
  setMsixControl(bus, 0);
  setCommand(bus, ENUMERATED);
}

/** The vector fires once after this. */
export function armInterrupt(bus: Bus): void {
  bus.write(GLINT_DYN_CTL, DYNAMIC_CONTROL.ARM);
}
