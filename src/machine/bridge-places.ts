/** Where the bridges above the cards sit, which is the same in both modes of a run. */

import { hex } from "../base/bytes.ts";

const SLOTS = 32;
const FUNCTIONS = 8;

export interface BridgePlaces {
  /** None if cards fill the root bus. */
  readonly hostBridge?: string;
  /** By the bus behind each, such as `0000:18`. A bus without one is a root bus. */
  readonly rootPorts: ReadonlyMap<string, string>;
}

/** For the cards of one domain, by their addresses, with or without a function. */
export function bridgePlaces(addresses: readonly string[]): BridgePlaces {
  const rootBus = `${addresses[0].split(":")[0]}:00`;
  // A report from a virtual machine may put a card on the root bus itself.
  const [first, ...slots] = Array.from({ length: SLOTS }, (_, n) => `${rootBus}:${hex(n, 2)}`)
    .filter((slot) => !addresses.some((address) => address.startsWith(slot)));
  const free = Array.from({ length: FUNCTIONS }, (_, n) => slots.map((slot) => `${slot}.${n}`))
    .flat();
  const buses = new Set(addresses.map((address) => address.slice(0, address.lastIndexOf(":"))));
  buses.delete(rootBus);
  return {
    hostBridge: first && `${first}.0`,
    rootPorts: new Map([...buses].slice(0, free.length).map((bus, i) => [bus, free[i]])),
  };
}

/** The root port above each of the cards at `slots` that has one. */
export function rootPortsOf(slots: readonly string[]): Map<string, string | undefined> {
  const domains = new Set(slots.map((slot) => slot.slice(0, slot.indexOf(":") + 1)));
  return new Map([...domains].flatMap((domain) => {
    const own = slots.filter((slot) => slot.startsWith(domain));
    const { rootPorts } = bridgePlaces(own);
    return own.map((slot) => [slot, rootPorts.get(slot.slice(0, slot.lastIndexOf(":")))] as const);
  }));
}
