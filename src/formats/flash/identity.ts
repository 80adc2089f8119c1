/** Which card this is, as its flash says: all that is neither a version nor its model's. */

import { hexBytes } from "../../base/bytes.ts";
import { adapterOf, type Model, type PcieLink, type PciIds } from "../models.ts";
import { formatTraits, parseTraits, subsystemOf, type Traits } from "../traits.ts";
import type { Flash } from "./chip.ts";
import {
  advanced,
  boardIdOf,
  encodePciIds,
  encodeText,
  pciIdsOf,
  readPfa,
  serialNumberOf,
  textOf,
  TLV,
  writePfa,
} from "./pfa.ts";

interface PortIdentity {
  readonly macAddress: Uint8Array;
  /** The speed at which the link comes up. */
  readonly linkSpeedMbps: number;
  /** Whether there is a link when the card is powered on. */
  readonly linkUp: boolean;
  /** The host's, where it was given one: no driver learns it from the card. */
  readonly interfaceName?: string;
}

export interface Identity extends PciIds {
  readonly revision: number;
  /** These three are for the vital product data. */
  readonly partNumber: string;
  readonly productName: string;
  readonly productSerial: string;
  /** The link as it was trained, and the best that the card could do. */
  readonly pcie: PcieLink;
  readonly pcieCapable: PcieLink;
  /** By function, for all eight that a card may have. */
  readonly ports: readonly PortIdentity[];
  /** The host's, like the interfaces' names. */
  readonly driverVersion?: string;
}

export function readTraits(flash: Flash): Traits {
  return parseTraits(textOf(flash.pfa().get(TLV.TRAITS)));
}

/** Replaces the flash's traits. The subsystem ids go where the other PCI ids are. */
export function writeTraits(flash: Flash, { card: { subsystem, ...card }, ports }: Traits): void {
  flash.editShadowRam((shadowRam) => {
    const pfa = readPfa(shadowRam);
    const ids = pciIdsOf(pfa);
    if (ids && subsystem) pfa.set(TLV.PCI_IDS, encodePciIds({ ...ids, ...subsystemOf(subsystem) }));
    const text = formatTraits({ card, ports });
    if (text === "") pfa.delete(TLV.TRAITS);
    else pfa.set(TLV.TRAITS, encodeText(text));
    writePfa(shadowRam, pfa);
  });
}

/** The serial number is the first port's address with ff-ff in the middle. */
function firstMacAddress([a, b, c, , , d, e, f]: Uint8Array): Uint8Array {
  return Uint8Array.of(a, b, c, d, e, f);
}

/** What the flash does not say is as `model` has it, which is all of it in older dumps and states. */
export function readIdentity(flash: Flash, model: Model): Identity {
  const pfa = flash.pfa();
  const { card, ports } = parseTraits(textOf(pfa.get(TLV.TRAITS)));
  const { subsystemVendor, subsystemDevice } = pciIdsOf(pfa) ?? model;
  const ids = { vendor: model.vendor, device: model.device, subsystemVendor, subsystemDevice };
  const firstMac = firstMacAddress(serialNumberOf(pfa));
  const link = (key: "speed" | "width", usual: number): [now: number, best: number] => {
    const best = Number(card[`pcie.max_${key}`] ?? usual);
    const now = Number(card[`pcie.${key}`] ?? best);
    return [now, Math.max(now, best)];
  };
  const [speed, bestSpeed] = link("speed", model.pcie.gigatransfers);
  const [width, bestWidth] = link("width", model.pcie.width);
  const label = adapterOf(ids)?.label;
  return {
    ...ids,
    revision: card.revision === undefined ? model.revision : parseInt(card.revision, 16),
    partNumber: card.part_number ?? boardIdOf(pfa) ?? "",
    productName: card.product_name ??
      `Intel(R) Ethernet ${label ? `Network Adapter ${label}` : `Controller ${model.title}`}`,
    productSerial: card.product_serial ?? hexBytes(firstMac).toUpperCase(),
    pcie: { gigatransfers: speed, width },
    pcieCapable: { gigatransfers: bestSpeed, width: bestWidth },
    driverVersion: card["driver.version"],
    ports: ports.map((port, pf) => ({
      macAddress: port.mac
        ? Uint8Array.from(port.mac.split(":"), (byte) => parseInt(byte, 16))
        : advanced(firstMac, pf),
      linkSpeedMbps: Number(port["link.speed"] ?? model.linkSpeedMbps),
      linkUp: port["link.state"] !== "down",
      interfaceName: port.interface,
    })),
  };
}
