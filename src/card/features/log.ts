/** Log configuration, registration and query: 0xFF30 to 0xFF32. */

import { STATUS } from "../../protocol/descriptor.ts";
import {
  FW_LOG,
  FW_LOG_ENTRY,
  FW_LOG_FLAG,
  FW_LOG_RESOLUTION,
  LOG_COMMANDS,
} from "../../protocol/log.ts";
import { LOG_LEVELS, LOG_MODULES } from "../../formats/log-record.ts";
import { type Feature, INVALID } from "../feature.ts";
import { type FirmwareLog, parseLogRate } from "../log.ts";

const OPCODES = Object.values(LOG_COMMANDS).map(({ opcode }) => opcode);

export const log: Feature<FirmwareLog> = {
  create: (services) => services.log,
  intercept: (log, { opcode }) =>
    !log.supported && OPCODES.includes(opcode) ? { status: STATUS.ENOSYS } : undefined,
  resetFunction: (log, pf) => log.forget(pf),
  controls: {
    log_rate: {
      read: (log) => `${log.rate}\n`,
      write: (log, { text }) => void (log.rate = parseLogRate(text)),
    },
  },
  commands: {
    fw_logs_config(log, { params, buffer }) {
      const { flags, resolution, moduleCount } = FW_LOG.decode(params);
      if (!(flags & FW_LOG_FLAG.SET_VALID) || moduleCount * FW_LOG_ENTRY.size !== buffer.length) {
        return INVALID;
      }
      if (resolution < FW_LOG_RESOLUTION.MIN || resolution > FW_LOG_RESOLUTION.MAX) return INVALID;
      const levels = [...log.settings.levels];
      for (let i = 0; i < moduleCount; i++) {
        const { module, level } = FW_LOG_ENTRY.decode(buffer, i * FW_LOG_ENTRY.size);
        if (module >= LOG_MODULES.length || level >= LOG_LEVELS.length) return INVALID;
        levels[module] = level;
      }
      log.configure({
        levels,
        resolution,
        toAdminQ: (flags & FW_LOG_FLAG.ADMINQ) !== 0,
        toUart: (flags & FW_LOG_FLAG.UART) !== 0,
      });
      return {};
    },
    fw_logs_register(log, { pf, params }) {
      if (FW_LOG.get(params, "flags") & FW_LOG_FLAG.REGISTER) log.register(pf);
      else log.unregister(pf);
      return {};
    },
    fw_logs_query(log, { pf, params, buffer }) {
      if (!(FW_LOG.get(params, "flags") & FW_LOG_FLAG.QUERY)) return INVALID;
      const { levels, resolution, toAdminQ, toUart } = log.settings;
      levels.forEach((level, module) =>
        FW_LOG_ENTRY.write(buffer, { module, level }, module * FW_LOG_ENTRY.size)
      );
      const flags = (toAdminQ ? FW_LOG_FLAG.ADMINQ : 0) | (toUart ? FW_LOG_FLAG.UART : 0) |
        (log.listener === pf ? FW_LOG_FLAG.REGISTERED : 0);
      return {
        params: FW_LOG.encode({ flags, resolution, moduleCount: levels.length }),
        length: levels.length * FW_LOG_ENTRY.size,
      };
    },
  },
};
