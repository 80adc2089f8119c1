/** `devlink dev info`. */

import { IcefsError } from "../base/errors.ts";
import { attempt, onFailure, orElse, type Task } from "../base/task.ts";
import { type DeviceInfo, emptyInfo } from "../netlink/devlink.ts";
import { serialNumberOfConfig } from "../protocol/pci-config.ts";
import { NETLIST_MODULE, NVM_MODULE, OROM_MODULE } from "../formats/flash/shadow-ram.ts";
import { formatVersion, type Key, type Versions } from "../formats/versions.ts";
import { discoverPending } from "./capabilities.ts";
import { refusal } from "./channel.ts";
import type { PciFunction } from "./function.ts";
import { type MappedFlash, readVersions } from "./flash-map.ts";
import type { NvmReader } from "./nvm-reader.ts";

export const RUNNING_KEYS: readonly Key[] = [
  "fw.mgmt",
  "fw.mgmt.api",
  "fw.mgmt.build",
  "fw.undi",
  "fw.psid.api",
  "fw.bundle_id",
  "fw.app.name",
  "fw.app",
  "fw.app.bundle_id",
  "fw.netlist",
  "fw.netlist.build",
];
export const STORED_KEYS: readonly Key[] = [
  "fw.undi",
  "fw.psid.api",
  "fw.bundle_id",
  "fw.netlist",
  "fw.netlist.build",
];

export interface InfoSource {
  readonly device: Pick<PciFunction, "address" | "bus">;
  readonly hw: MappedFlash & { readonly versions: Partial<Versions> };
  lastBoardId?: string;
  waitForReset(seconds: number): Task<boolean>;
}

/** In the order of `keys`, and without those that are empty. */
function pick(versions: Partial<Versions>, keys: readonly Key[]): Record<string, string> {
  return Object.fromEntries(keys.flatMap((key) => versions[key] ? [[key, versions[key]]] : []));
}

export function serialNumber({ bus }: InfoSource["device"]): string {
  return formatVersion("serial_number", serialNumberOfConfig(bus.config()));
}

/** Undefined where it cannot be read. */
export function* readBoardId(
  driver: InfoSource,
  nvm: NvmReader,
  onPart?: (text: string) => void,
): Task<string | undefined> {
  const result = yield* attempt(nvm.boardId(onPart));
  if (!(result instanceof IcefsError)) return driver.lastBoardId = result;
  return result.code === "EBUSY" && nvm.access === "read-now" ? driver.lastBoardId : undefined;
}

/** The running versions, but for modules that have a readable update pending. */
export function* readStored(driver: InfoSource, nvm: NvmReader): Task<Record<string, string>> {
  const { channel, map, versions } = driver.hw;
  const pending = yield* onFailure(
    discoverPending(channel),
    (error) => refusal(error, "Unable to discover device capabilities"),
  );
  const stored = { ...versions };
  for (const module of [OROM_MODULE, NVM_MODULE, NETLIST_MODULE]) {
    if (!pending.includes(module)) continue;
    Object.assign(stored, yield* orElse(readVersions(nvm, { map, module, bank: "inactive" }), {}));
  }
  return pick(stored, STORED_KEYS);
}

export function* readInfo(driver: InfoSource, nvm: NvmReader): Task<DeviceInfo> {
  if (!(yield* driver.waitForReset(10))) throw refusal("EBUSY", "Device is busy resetting");
  const stored = yield* readStored(driver, nvm);
  // Linux shows as much of it as it had read when a command failed.
  let part: string | undefined;
  const boardId = (yield* readBoardId(driver, nvm, (text) => part = text)) ?? part;
  return {
    ...emptyInfo(driver.device.address),
    serialNumber: serialNumber(driver.device),
    fixed: pick({ "board.id": boardId }, ["board.id"]),
    running: pick(driver.hw.versions, RUNNING_KEYS),
    stored,
  };
}
