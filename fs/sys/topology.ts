/** Where each PCI function sits: every domain has a host bridge, and every card a root port. */

import type { Driver } from "../../src/driver/driver.ts";
import type { PciFunction } from "../../src/driver/function.ts";
import { bridgePlaces, busOf, domainOf } from "../../src/machine/bridge-places.ts";
import { BAR_BYTES, CONFIG_HEADER } from "../../src/protocol/pci-config.ts";
import { hostBridgeConfig, linksOf, type Range, rootPortConfig, windowRound } from "./bridges.ts";

const BAR_FLAGS = 0xf;
/** The kernel's, for prefetchable memory with 64-bit addresses. */
const RESOURCE_FLAGS = { REGION: 0x14220c, WINDOW: 0x102201 } as const;
/** The place of a bridge's prefetchable window among a function's resources. */
const WINDOW = 15;

interface Resource extends Range {
  readonly flags: number;
}

export interface SysfsFunction {
  readonly address: string;
  /** Its folder, below /sys. */
  readonly path: string;
  config(): Uint8Array;
  /** By the kernel's numbers, with gaps. */
  resources(): (Resource | undefined)[];
  /** The name of the driver that is bound. */
  driver(): string | undefined;
  /** Of a card's function. */
  readonly device?: PciFunction<Driver>;
  /** Of a root port: the bus behind it, such as `0000:18`. */
  readonly secondaryBus?: string;
  /** What was written to `driver_override`. */
  override?: string;
}

export function parentPath({ path }: SysfsFunction): string {
  return path.slice(0, path.lastIndexOf("/"));
}

function cardFunction(device: PciFunction<Driver>, parent: string): SysfsFunction {
  const config = (): Uint8Array => device.bus.config();
  const region = (bar: keyof typeof BAR_BYTES): Resource => {
    const value = CONFIG_HEADER.get(config(), bar);
    const start = value - value % (BAR_FLAGS + 1);
    return { start, end: start + BAR_BYTES[bar] - 1, flags: RESOURCE_FLAGS.REGION };
  };
  return {
    address: device.address,
    path: `${parent}/${device.address}`,
    device,
    config,
    resources: () => [region("bar0"), undefined, undefined, region("bar3")],
    driver: () => device.driver && "ice",
  };
}

/** The port first, and then the functions behind it. */
function behindRootPort(address: string, devices: readonly PciFunction<Driver>[]): SysfsFunction[] {
  const path = `devices/pci${busOf(address)}/${address}`;
  const below = devices.map((device) => cardFunction(device, path));
  const secondaryBus = busOf(devices[0].address);
  const window = (): Range =>
    windowRound(below.flatMap((one) => one.resources()).filter((region) => region !== undefined));
  const port: SysfsFunction = {
    address,
    path,
    secondaryBus,
    config: () =>
      rootPortConfig({
        bus: parseInt(secondaryBus.slice(-2), 16),
        window: window(),
        link: linksOf(below[0].config())!.current,
      }),
    resources: () => [...Array(WINDOW), { ...window(), flags: RESOURCE_FLAGS.WINDOW }, undefined],
    driver: () => "pcieport",
  };
  return [port, ...below];
}

function hostBridgeAt(address: string): SysfsFunction {
  return {
    address,
    path: `devices/pci${busOf(address)}/${address}`,
    config: hostBridgeConfig,
    resources: () => [],
    driver: () => undefined,
  };
}

function domainFunctions(devices: readonly PciFunction<Driver>[]): SysfsFunction[] {
  const { hostBridge, rootPorts } = bridgePlaces(devices.map(({ address }) => address));
  const cards = [...Map.groupBy(devices, ({ address }) => busOf(address))].flatMap(([bus, onBus]) =>
    rootPorts.has(bus)
      ? behindRootPort(rootPorts.get(bus)!, onBus)
      : onBus.map((device) => cardFunction(device, `devices/pci${bus}`))
  );
  return hostBridge ? [hostBridgeAt(hostBridge), ...cards] : cards;
}

/** In the order of their addresses. */
export function pciFunctions(devices: readonly PciFunction<Driver>[]): SysfsFunction[] {
  return [...Map.groupBy(devices, ({ address }) => domainOf(address)).values()]
    .flatMap(domainFunctions)
    .sort((a, b) => a.address < b.address ? -1 : 1);
}
