/** `devlink dev show`, `info`, `flash` and `reload`. */

import { concat, uintBytes } from "../../../base/bytes.ts";
import { codeOf, expected, ExtackError } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Driver } from "../../../driver/driver.ts";
import { readInfo } from "../../../driver/info.ts";
import { reload, type ReloadAction } from "../../../driver/reload.ts";
import { flashUpdate } from "../../../driver/update.ts";
import type { Progress } from "../../../driver/update-status.ts";
import { ATTR, COMMAND, encodeInfo } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import { lacking, type Request, required } from "../netlink/family.ts";
import type { DeviceRequest, Operations } from "./request.ts";

/** By devlink's number, less one. */
const ACTIONS: readonly ReloadAction[] = ["driver_reinit", "fw_activate"];

/** Counts by action, and for each action by limit: none, then "no_reset". */
function reloadStats(type: number, counts: number[][]): Uint8Array {
  const entry = (count: number, limit: number): Uint8Array =>
    attribute(
      ATTR.STATS_ENTRY,
      uintAttribute(ATTR.STATS_LIMIT, 1, limit),
      uintAttribute(ATTR.STATS_VALUE, 4, count),
    );
  return attribute(
    type,
    ...counts.map((byLimit, i) =>
      attribute(
        ATTR.ACTION_INFO,
        uintAttribute(ATTR.RELOAD_ACTION, 1, i + 1),
        attribute(ATTR.ACTION_STATS, ...byLimit.map(entry)),
      )
    ),
  );
}

function show({ reloads }: Driver, { reply }: Request): void {
  reply(COMMAND.NEW, [
    uintAttribute(ATTR.RELOAD_FAILED, 1, Number(reloads.failed)),
    attribute(
      ATTR.STATS,
      reloadStats(ATTR.RELOAD_STATS, ACTIONS.map((action) => [reloads[action]])),
      // The ice driver never reports a reload by another function.
      reloadStats(ATTR.REMOTE_RELOAD_STATS, [[0], [0, 0]]),
    ),
  ]);
}

function* info(driver: Driver, { reply }: Request): Task {
  reply(COMMAND.INFO_GET, encodeInfo(yield* readInfo(driver, driver.hw.nvm)));
}

function progressAttributes(
  { message, component, done = 0, total = 0, timeoutSeconds = 0 }: Progress,
): Uint8Array[] {
  return [
    stringAttribute(ATTR.FLASH_MESSAGE, message),
    ...component ? [stringAttribute(ATTR.FLASH_COMPONENT, component)] : [],
    uintAttribute(ATTR.FLASH_DONE, 8, done),
    uintAttribute(ATTR.FLASH_TOTAL, 8, total),
    uintAttribute(ATTR.FLASH_TIMEOUT, 8, timeoutSeconds),
  ];
}

function* flash(driver: Driver, request: DeviceRequest): Task {
  const { attributes, sender, notify } = request;
  const name = required(attributes.string(ATTR.FLASH_FILE), "the file");
  if (attributes.bytes(ATTR.FLASH_COMPONENT)) {
    // The kernel looks for it among the versions, of which ice marks none as a component.
    yield* readInfo(driver, driver.hw.nvm);
    throw new ExtackError("EINVAL", "selected component is not supported by this device");
  }
  const overwrite = attributes.bitfield(ATTR.FLASH_OVERWRITE) ?? 0;
  let file: Uint8Array;
  try {
    file = driver.device.requestFirmware(name, sender.folders);
  } catch (error) {
    throw new ExtackError(codeOf(expected(error)), "failed to locate the requested firmware file");
  }
  // devlink drops the progress that it has not begun to print when the request ends. On a card,
  // where a flash takes minutes, there never is any.
  request.waitForListeners();
  notify(COMMAND.FLASH_UPDATE, []);
  try {
    const onProgress = (progress: Progress): void =>
      notify(COMMAND.FLASH_STATUS, progressAttributes(progress));
    yield* flashUpdate(driver, { file, overwrite, onProgress });
  } finally {
    notify(COMMAND.FLASH_END, []);
  }
}

function* reloadDevice(driver: Driver, { attributes, reply, sender }: Request): Task {
  const number = attributes.uint(ATTR.RELOAD_ACTION, 1);
  const action = ACTIONS[(number ?? 1) - 1];
  const limits = attributes.bitfield(ATTR.RELOAD_LIMITS);
  if (limits === 0) throw new ExtackError("EINVAL", "Invalid limit selected");
  if (limits) throw new ExtackError("EOPNOTSUPP", "Requested limit is not supported by the driver");
  if ([ATTR.NETNS_FD, ATTR.NETNS_PID, ATTR.NETNS_ID].some((type) => attributes.bytes(type))) {
    throw lacking(sender, "devlink dev reload into a network namespace");
  }
  yield* reload(driver, action);
  if (number === undefined) return;
  const performed = uintBytes(4, 1 << number);
  reply(COMMAND.RELOAD, [attribute(ATTR.RELOAD_PERFORMED, concat([performed, performed]))]);
}

export const deviceOperations: Operations = {
  [COMMAND.GET]: { one: show, dump: show },
  [COMMAND.INFO_GET]: { one: info, dump: info },
  [COMMAND.FLASH_UPDATE]: { one: flash },
  [COMMAND.RELOAD]: { one: reloadDevice },
};
