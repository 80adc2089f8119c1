/** Where the bridges above the cards sit, which is the same in both modes of a run. */

import { hex } from "../base/bytes.ts";

const SLOTS = 32;
const FUNCTIONS = 8;

interface BridgePlaces {
  /** None if cards fill the root bus. */
  readonly hostBridge?: string;
  /** By the bus behind each, such as `0000:18`. A bus without one is a root bus. */
  readonly rootPorts: ReadonlyMap<string, string>;
}

export function domainOf(address: string): string {
  return address.slice(0, address.indexOf(":"));
}

/** `0000:18` of `0000:18:00.0`. */
export function busOf(address: string): string {
  return address.slice(0, address.lastIndexOf(":"));
}

/** For the cards of one domain, by their addresses, with or without a function. */
export function bridgePlaces(addresses: readonly string[]): BridgePlaces {
  const rootBus = `${domainOf(addresses[0])}:00`;
  // A report from a virtual machine may put a card on the root bus itself.
  const [first, ...slots] = Array.from({ length: SLOTS }, (_, n) => `${rootBus}:${hex(n, 2)}`)
    .filter((slot) => !addresses.some((address) => address.startsWith(slot)));
  const free = Array.from({ length: FUNCTIONS }, (_, n) => slots.map((slot) => `${slot}.${n}`))
    .flat();
  const buses = new Set(addresses.map(busOf));
  buses.delete(rootBus);
  return {
    hostBridge: first && `${first}.0`,
    rootPorts: new Map([...buses].slice(0, free.length).map((bus, i) => [bus, free[i]])),
  };
}

/** The root ports above the cards at `slots`, by the bus behind each. */
export function rootPortsOf(slots: readonly string[]): Map<string, string> {
  const domains = [...new Set(slots.map(domainOf))];
  return new Map(domains.flatMap((domain) => [
    ...bridgePlaces(slots.filter((slot) => domainOf(slot) === domain)).rootPorts,
  ]));
}
