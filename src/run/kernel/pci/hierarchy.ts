/** What is at each PCI address of the guest: the cards' functions, and the bridges above them. */

import { bridgePlaces } from "../../../machine/bridge-places.ts";
import { hostBridgeConfig, linksOf, rootPortConfig } from "../../../../fs/sys/bridges.ts";
import { MIB, NO_BYTES } from "../../../base/bytes.ts";
import { UsageError } from "../../../base/errors.ts";
import type { Bus } from "../../../protocol/bus.ts";
import { MAX_ROOTS } from "./wire.ts";

/** So many that each may have a domain of its own. */
const MAX_CARDS = MAX_ROOTS;
const ROUTING_IDS_IN_BUS = 256;
const SUBORDINATE_BUS = 0x1a;
/** The bits that Linux sets in a root port: the command register, and the two memory windows. */
const ROOT_PORT_WRITABLE = new Uint8Array(0x30).fill(0xff, 0x20);
ROOT_PORT_WRITABLE.set([0x47, 0x05], 0x04);
for (const lowByte of [0x20, 0x22, 0x24, 0x26]) ROOT_PORT_WRITABLE[lowByte] = 0xf0;

/** What the transport needs of a card. */
export interface PciCard {
  /** The address without a function, such as `0000:18:00`. */
  readonly slot: string;
  readonly scheduler: { readonly instant: boolean };
  functionAt(offset: number): Bus | undefined;
}

function routingIdOf(address: string): number {
  const [, bus, device, fn = 0] = address.split(/[:.]/).map((part) => parseInt(part, 16));
  return bus << 8 | device << 3 | fn;
}

/** Nothing is routed by what is written to it. It only has to remember. */
function bridge(config: Uint8Array, writable = NO_BYTES): Bus {
  return {
    config: () => config,
    writeConfig: (offset, bytes) =>
      bytes.forEach((byte, i) =>
        config[offset + i] ^= (config[offset + i] ^ byte) & (writable[offset + i] ?? 0)
      ),
    read: () => 0,
    write() {},
    attach() {},
  };
}

export class Domain {
  readonly number: number;
  readonly #bridges = new Map<number, Bus>();
  /** From the highest address down. */
  readonly #cards: { first: number; card: PciCard }[];

  constructor(cards: readonly PciCard[]) {
    this.number = parseInt(cards[0].slot, 16);
    this.#cards = cards.map((card) => ({ first: routingIdOf(card.slot), card }))
      .sort((a, b) => b.first - a.first);
    const { hostBridge, rootPorts } = bridgePlaces(cards.map(({ slot }) => slot));
    if (hostBridge) this.#bridges.set(routingIdOf(hostBridge), bridge(hostBridgeConfig()));
    const buses = new Set(this.#cards.map(({ first }) => first >> 8));
    for (const [name, address] of rootPorts) {
      const card = cards.find(({ slot }) => slot.startsWith(name))!;
      const bus = routingIdOf(card.slot) >> 8;
      const link = linksOf(card.functionAt(0)!.config())!.current;
      // The window is off, for Linux to choose.
      const config = rootPortConfig({ bus, link, window: { start: MIB, end: 0 } });
      // A card's last VFs have addresses on the next bus.
      if (bus < 0xff && !buses.has(bus + 1)) config[SUBORDINATE_BUS] = bus + 1;
      this.#bridges.set(routingIdOf(address), bridge(config, ROOT_PORT_WRITABLE));
    }
  }

  /** Functions come and go, so the cards are asked each time. */
  functionAt(routingId: number): Bus | undefined {
    let found = this.#bridges.get(routingId);
    for (const { first, card } of this.#cards) {
      const offset = routingId - first;
      if (offset >= 0 && offset < 2 * ROUTING_IDS_IN_BUS) found ??= card.functionAt(offset);
    }
    return found;
  }
}

export function domainsOf(cards: readonly PciCard[]): Domain[] {
  if (cards.length > MAX_CARDS) {
    throw new UsageError(`--kernel has room for ${MAX_CARDS} cards, and not for ${cards.length}`);
  }
  return [...Map.groupBy(cards, ({ slot }) => parseInt(slot, 16)).values()]
    .map((inDomain) => new Domain(inDomain));
}
