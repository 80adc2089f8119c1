/** `devlink dev reload`. The caller holds the devlink lock. */

import { OPCODE } from "../protocol/commands.ts";
import { attempt, onFailure, type Task } from "../base/task.ts";
import { type Channel, errorText, refusal } from "./channel.ts";
import type { Listeners, Reloads } from "./devlink/notifications.ts";
import { announcePending } from "./update.ts";

export type ReloadAction = "driver_reinit" | "fw_activate";

export interface Reloadable {
  readonly device: { readonly devlinkListeners: Listeners };
  readonly hw: { readonly channel: Channel };
  readonly reloads: Reloads;
  readonly empResetDisabled: boolean;
  waitForReset(seconds: number): Task<boolean>;
  reinit(): Task;
}

function* startEmpReset(driver: Reloadable): Task {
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

function* finishEmpReset(driver: Reloadable): Task {
  if (!(yield* driver.waitForReset(60))) {
    throw refusal("EBUSY", "Device still resetting after 1 minute");
  }
}

export function* reload(driver: Reloadable, action: ReloadAction): Task {
  if (action === "fw_activate") yield* startEmpReset(driver);
  const error = yield* attempt(action === "fw_activate" ? finishEmpReset(driver) : driver.reinit());
  const { reloads, device } = driver;
  const announce = (): void => device.devlinkListeners.notify({ about: "device", reloads });
  if (reloads.failed !== (error !== undefined)) {
    reloads.failed = !reloads.failed;
    announce();
  }
  if (error) throw error;
  reloads[action]++;
  announce();
}
