/** The firmware log. */

import { Layout } from "../base/layout.ts";
import { LOG_MODULES } from "../formats/log-record.ts";
import type { Commands } from "./command.ts";

export const FW_LOG = new Layout(16, { flags: [0, 1], resolution: [4, 2], moduleCount: [6, 2] });
export const FW_LOG_ENTRY = new Layout(4, { module: [0, 2], level: [2, 1] });
export const FW_LOG_FLAG = {
  UART: 0x01,
  ADMINQ: 0x02,
  REGISTERED: 0x04,
  SET_VALID: 0x08,
  /** In 0xFF31. */
  REGISTER: 0x01,
  /** In 0xFF32. */
  QUERY: 0x04,
} as const;
export const FW_LOG_RESOLUTION = { MIN: 1, MAX: 128 } as const;

export const LOG_COMMANDS = {
  fw_logs_config: {
    opcode: 0xff30,
    buffer: "read",
    meaning: "setting the log levels",
    sentBy: "a write to fwlog/enable, and an unbind",
    failure: "the write gives EIO",
  },
  fw_logs_register: {
    opcode: 0xff31,
    meaning: "turning the firmware log on or off",
    sentBy: "a write to fwlog/enable, and an unbind",
    failure: "the write gives EIO",
  },
  fw_logs_query: {
    opcode: 0xff32,
    buffer: "fill",
    minBytes: LOG_MODULES.length * FW_LOG_ENTRY.size,
    meaning: "reading the log levels",
    sentBy: "function 0's probe",
    failure: "there is no fwlog folder",
  },
  fw_logs_event: {
    opcode: 0xff33,
    isEvent: true,
    meaning: "delivering log messages",
    sentBy: "firmware",
    failure: "it cannot fail",
  },
} satisfies Commands;
