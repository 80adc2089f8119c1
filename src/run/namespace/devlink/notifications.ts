/** The driver's notifications as devlink's messages. */

import type { Notification } from "../../../driver/devlink/notifications.ts";
import { COMMAND } from "../../../netlink/devlink.ts";
import { encodeProgress } from "./device.ts";

export function encodeNotification(
  notification: Notification,
): { command: number; attributes: Uint8Array[] } {
  switch (notification.about) {
    case "flash": {
      const { step } = notification;
      return typeof step === "object"
        ? { command: COMMAND.FLASH_STATUS, attributes: encodeProgress(step) }
        : { command: step === "begin" ? COMMAND.FLASH_UPDATE : COMMAND.FLASH_END, attributes: [] };
    }
  }
}
