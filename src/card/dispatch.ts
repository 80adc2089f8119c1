/** Takes a command to its feature, past the rules of `sim/fail` and the checks that all commands share. */

import { COMMANDS, opcodeName } from "../protocol/commands.ts";
import { FLAG, hexWord, STATUS, statusName } from "../protocol/descriptor.ts";
import { INVALID, type Request, type Response } from "./feature.ts";
import type { FeatureSet } from "./feature-set.ts";
import type { FirmwareLog } from "./log.ts";
import type { Outcome } from "./rules.ts";

interface Fault {
  readonly outcome: Outcome;
  readonly inEvent: boolean;
}

function bufferIsRight({ opcode, flags, buffer }: Request): boolean {
  const { buffer: kind, minBytes = 1 } = COMMANDS.get(opcode) ?? { buffer: "optional" };
  if (kind === "optional") return true;
  if (!kind) return buffer.length === 0;
  return buffer.length >= minBytes && ((flags & FLAG.RD) !== 0) === (kind === "read");
}

function answer(request: Request, features: FeatureSet, fault?: Fault): Response | "timeout" {
  if (fault && !fault.inEvent) {
    return fault.outcome === "timeout" ? fault.outcome : { status: fault.outcome };
  }
  if (!bufferIsRight(request)) return INVALID;
  return features.handle(fault ? { ...request, eventFault: fault.outcome } : request);
}

export function dispatch(
  request: Request,
  { fault, features, log }: { fault?: Fault; features: FeatureSet; log: FirmwareLog },
): Response | "timeout" {
  const { pf, opcode } = request;
  const response = answer(request, features, fault);
  const status = response === "timeout" ? undefined : response.status ?? STATUS.OK;
  if (status !== STATUS.OK) features.failed(request);

  const level = status === STATUS.OK ? "normal" : "error";
  if (log.wants("adminq", level)) {
    const outcome = status === undefined ? "no answer" : statusName(status);
    log.write(
      "adminq",
      level,
      `PF ${pf}: command ${hexWord(opcode)} ${opcodeName(opcode)}: ${outcome}`,
    );
  }
  return response;
}
