/** `devlink dev reload`. The caller holds the devlink lock. */

import { OPCODE } from "../protocol/commands.ts";
import { attempt, onFailure, type Task } from "../base/task.ts";
import { errorText, refusal } from "./channel.ts";
import type { Driver } from "./driver.ts";
import { announcePending } from "./update.ts";

export type ReloadAction = "driver_reinit" | "fw_activate";

function* startEmpReset(driver: Driver): Task {
  const { channel } = driver.hw;
  const pending = yield* announcePending(channel);
  if (pending.length === 0) throw refusal("ECANCELED", "No pending firmware update");
  if (driver.empResetDisabled) {
    throw refusal(
      "ECANCELED",
      "EMP reset is not available. To activate firmware, a reboot or power cycle is needed",
    );
  }
  yield* onFailure(channel.send(OPCODE.nvm_update_empr), (error) => {
    channel.log.err(`Failed to trigger EMP device reset to reload firmware, ${errorText(error)}`);
    return refusal(error, "Failed to trigger EMP device reset to reload firmware");
  });
}

function* finishEmpReset(driver: Driver): Task {
  if (!(yield* driver.waitForReset(60))) {
    throw refusal("EBUSY", "Device still resetting after 1 minute");
  }
}

export function* reload(driver: Driver, action: ReloadAction): Task {
  if (action === "fw_activate") yield* startEmpReset(driver);
  const error = yield* attempt(action === "fw_activate" ? finishEmpReset(driver) : driver.reinit());
  driver.reloads.failed = error !== undefined;
  if (error) throw error;
  driver.reloads[action]++;
}
