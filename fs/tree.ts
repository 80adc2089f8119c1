/** The root, with a directory for each physical function. */

import { once } from "../src/base/once.ts";
import type { Driver } from "../src/driver/driver.ts";
import { formatRecord } from "../src/driver/kmsg.ts";
import type { FunctionSides } from "../src/machine/machine.ts";
import { adminqDirectory } from "./adminq.ts";
import { attribute } from "./attribute.ts";
import { ddpDirectory } from "./ddp.ts";
import { fwlogDirectory, liveLog } from "./fwlog.ts";
import { healthDirectory } from "./health.ts";
import {
  changingDirectory,
  directory,
  type DirectoryNode,
  type Entries,
  entriesFor,
  type Entry,
  type Node,
  whilePresent,
} from "./node.ts";
import { nvmDirectory } from "./nvm.ts";
import { simDirectory } from "./sim.ts";
import { infoFile, serialNumberFile, versionsDirectory } from "./versions.ts";

function ownSim({ card, device, hostSide }: FunctionSides): DirectoryNode {
  return simDirectory({ card, pf: device.pf }, hostSide);
}

function ownAdminq({ card, device }: FunctionSides): DirectoryNode {
  const driverStats = (): Record<string, number> => ({
    log_events_overwritten: device.logEventsOverwritten,
  });
  return adminqDirectory(card.functions[device.pf].trace, { scope: device, driverStats });
}

function functionEntries(sides: FunctionSides): Entries {
  const { device } = sides;
  const { records } = device.log;
  const whileBound = (make: (driver: Driver) => Node): Entry =>
    whilePresent(() => device.driver, make);
  return {
    fwlog: whilePresent(() => liveLog(device), (fwlog) => fwlogDirectory(device, fwlog)),
    info: whileBound(infoFile),
    serial_number: whileBound(serialNumberFile),
    versions: whileBound(versionsDirectory),
    nvm: whileBound(nvmDirectory),
    ddp: whileBound(ddpDirectory),
    health: whilePresent(() => device.driver?.health && device.driver, healthDirectory),
    adminq: once(() => ownAdminq(sides)),
    kmsg: once(() =>
      attribute(device, {
        read: () => records.toArray().map(formatRecord).join(""),
        clear: () => records.clear(),
      })
    ),
    sim: once(() => ownSim(sides)),
  };
}

/**
 * Without a driver `adminq/` is not listed. It can still be opened, as it can in a guest: the trace
 * is the card's, and is what tells why a probe failed.
 */
function functionDirectory(sides: () => FunctionSides): DirectoryNode {
  const all = changingDirectory(() => functionEntries(sides()));
  const isListed = (name: string): boolean => name !== "adminq" || !!sides().device.driver;
  return { ...all, names: () => [...all.names()].filter(isListed) };
}

export function cardTree(functions: ReadonlyMap<string, () => FunctionSides>): DirectoryNode {
  return directory(
    entriesFor(
      functions.keys(),
      (address) => () => functionDirectory(functions.get(address)!),
    ),
  );
}
