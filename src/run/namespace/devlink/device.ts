/** `devlink dev show`, `info`, `flash` and `reload`. */

import { concat, uintBytes } from "../../../base/bytes.ts";
import { required } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Devlink } from "../../../driver/devlink/instance.ts";
import type { Reloads } from "../../../driver/devlink/notifications.ts";
import type { ReloadAction } from "../../../driver/reload.ts";
import type { Progress } from "../../../driver/update-status.ts";
import { ATTR, COMMAND, encodeInfo } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import type { Request } from "../netlink/family.ts";
import type { Operations } from "./request.ts";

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

export function encodeDevice(reloads: Reloads): Uint8Array[] {
  return [
    uintAttribute(ATTR.RELOAD_FAILED, 1, Number(reloads.failed)),
    attribute(
      ATTR.STATS,
      reloadStats(ATTR.RELOAD_STATS, ACTIONS.map((action) => [reloads[action]])),
      // The ice driver never reports a reload by another function.
      reloadStats(ATTR.REMOTE_RELOAD_STATS, [[0], [0, 0]]),
    ),
  ];
}

function show({ reloads }: Devlink, { reply }: Request): void {
  reply(COMMAND.NEW, encodeDevice(reloads));
}

function* info(devlink: Devlink, { reply }: Request): Task {
  reply(COMMAND.INFO_GET, encodeInfo(yield* devlink.info()));
}

export function encodeProgress(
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

function flash(devlink: Devlink, { attributes, sender, waitForListeners }: Request): Task {
  // devlink drops the progress that it has not begun to print when the request ends. On a card,
  // where a flash takes minutes, there never is any.
  waitForListeners();
  return devlink.flash({
    name: required(attributes.string(ATTR.FLASH_FILE), "the file"),
    alsoIn: sender.folders,
    overwrite: attributes.bitfield(ATTR.FLASH_OVERWRITE),
    component: attributes.string(ATTR.FLASH_COMPONENT),
  });
}

function* reload(devlink: Devlink, { attributes, reply }: Request): Task {
  const number = attributes.uint(ATTR.RELOAD_ACTION, 1);
  const namespaces = [ATTR.NETNS_FD, ATTR.NETNS_PID, ATTR.NETNS_ID];
  yield* devlink.reload({
    action: ACTIONS[(number ?? 1) - 1],
    limits: attributes.bitfield(ATTR.RELOAD_LIMITS),
    changesNamespace: namespaces.some((type) => attributes.bytes(type)),
  });
  if (number === undefined) return;
  const performed = uintBytes(4, 1 << number);
  reply(COMMAND.RELOAD, [attribute(ATTR.RELOAD_PERFORMED, concat([performed, performed]))]);
}

export const deviceOperations: Operations = {
  [COMMAND.GET]: { one: show, dump: show },
  [COMMAND.INFO_GET]: { one: info, dump: info },
  [COMMAND.FLASH_UPDATE]: { one: flash },
  [COMMAND.RELOAD]: { one: reload },
};
