/** Takes a command to its handler, past the checks that all commands share. */

import {
  type Command,
  FLAG,
  hexWord,
  OPCODE,
  opcodeName,
  STATUS,
  statusName,
} from "../protocol/descriptor.ts";
import { NO_BYTES } from "../base/bytes.ts";
import type { Card } from "./card.ts";
import type { Handler, Request, Response } from "./handler.ts";
import { deviceHandlers } from "./handlers/device.ts";
import { linkHandlers } from "./handlers/link.ts";
import { logHandlers } from "./handlers/log.ts";
import { nvmHandlers } from "./handlers/nvm.ts";
import { pipelineHandlers } from "./handlers/pipeline.ts";
import type { PciFunction } from "./function.ts";

const HANDLERS = new Map<number, Handler>(
  Object.entries({
    ...deviceHandlers,
    ...linkHandlers,
    ...logHandlers,
    ...nvmHandlers,
    ...pipelineHandlers,
  })
    .map(([name, handler]) => [OPCODE[name as keyof typeof OPCODE], handler]),
);

/** All that a function may send while it holds the global configuration lock. */
const ALLOWED_UNDER_GLOBAL_LOCK = new Set<number>([
  OPCODE.get_ver,
  OPCODE.q_shutdown,
  OPCODE.req_res,
  OPCODE.release_res,
  OPCODE.download_pkg,
  OPCODE.get_pkg_info_list,
  OPCODE.get_tx_topo,
  OPCODE.set_tx_topo,
]);

function bufferIsRight(handler: Handler, { flags, buffer }: Request): boolean {
  if (handler.buffer === "optional") return true;
  if (!handler.buffer) return buffer.length === 0;
  return buffer.length >= (handler.minBytes ?? 1) &&
    ((flags & FLAG.RD) !== 0) === (handler.buffer === "read");
}

function handle(card: Card, request: Request): Response {
  const { opcode, pf } = request;
  const handler = HANDLERS.get(opcode);
  if (!handler || (opcode >= OPCODE.fw_logs_config && !card.log.supported)) {
    return { status: STATUS.ENOSYS };
  }
  if (!bufferIsRight(handler, request)) return { status: STATUS.EINVAL };
  if (!ALLOWED_UNDER_GLOBAL_LOCK.has(opcode) && card.globalLock.isHeldBy(pf)) {
    return { status: STATUS.EBUSY };
  }
  return handler.run(card, request);
}

/** Gives no response for a command that is to time out. */
export function dispatch(card: Card, from: PciFunction, command: Command): Response | undefined {
  const { opcode, flags, params, buffer = NO_BYTES } = command;
  const fault = from.faults.take(opcode);
  const response = fault === undefined
    ? handle(card, { opcode, flags, params, buffer, pf: from.number })
    : fault === "timeout"
    ? undefined
    : { status: fault };

  const failed = !response || (response.status ?? STATUS.OK) !== STATUS.OK;
  if (failed && opcode === OPCODE.download_pkg) card.pipeline.abortDownload();
  const level = failed ? "error" : "normal";
  if (card.log.wants("adminq", level)) {
    const outcome = response ? statusName(response.status ?? STATUS.OK) : "no answer";
    card.log.write(
      "adminq",
      level,
      `PF ${from.number}: command ${hexWord(opcode)} ${opcodeName(opcode)}: ${outcome}`,
    );
  }
  return response;
}
