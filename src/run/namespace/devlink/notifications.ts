/** The driver's notifications as devlink's messages. */

import type { Notification } from "../../../driver/devlink/notifications.ts";
import { COMMAND } from "../../../netlink/devlink.ts";
import { encodeDevice, encodeProgress } from "./device.ts";
import { encodeReporter } from "./health.ts";
import { encodeParameter } from "./parameters.ts";
import { encodePort } from "./ports.ts";
import { encodeSize, encodeSnapshot } from "./regions.ts";

interface Body {
  readonly command: number;
  readonly attributes: Uint8Array[];
}

export function encodeNotification(news: Notification): Body {
  const body = (kind: "" | "PORT_" | "PARAM_" | "REGION_", attributes: Uint8Array[]): Body => ({
    command: COMMAND[`${kind}${news.isGone ? "DEL" : "NEW"}`],
    attributes,
  });
  switch (news.about) {
    case "device":
      return body("", encodeDevice(news.reloads));
    case "port":
      return body("PORT_", encodePort(news.port));
    case "parameter":
      return body("PARAM_", encodeParameter(news.parameter));
    case "region":
      return body("REGION_", encodeSize(news));
    case "snapshot":
      return body("REGION_", encodeSnapshot(news.region, news.id));
    case "reporter":
      return { command: COMMAND.HEALTH_RECOVER, attributes: encodeReporter(news.reporter) };
    case "flash": {
      const { step } = news;
      return typeof step === "object"
        ? { command: COMMAND.FLASH_STATUS, attributes: encodeProgress(step) }
        : { command: step === "begin" ? COMMAND.FLASH_UPDATE : COMMAND.FLASH_END, attributes: [] };
    }
  }
}
