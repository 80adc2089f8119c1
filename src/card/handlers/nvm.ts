/** Reading the flash, and the commands of an update. */

import { STATUS } from "../../protocol/descriptor.ts";
import {
  COMPONENT_CODE,
  COMPONENT_RESPONSE,
  COMPONENT_TABLE,
  NVM,
  NVM_ERASE_LENGTH,
  NVM_FLAG,
  PASS_COMPONENT,
  TRANSFER,
} from "../../protocol/params.ts";
import { comparisonStamp } from "../../formats/flash/banks.ts";
import { readPfa } from "../../formats/flash/pfa.ts";
import {
  FLASH_BYTES,
  type Module,
  MODULES,
  SECTOR_BYTES,
  SHADOW_RAM_BYTES,
} from "../../formats/flash/shadow-ram.ts";
import { pendingModules, resetNeeded } from "../activation.ts";
import type { Card } from "../card.ts";
import type { Handler, Handlers, Request, Response } from "../handler.ts";
import { DURATION_US } from "../timing.ts";

const INVALID = { status: STATUS.EINVAL };

function bankModule({ params }: Request): Module | undefined {
  return MODULES.find(({ pointer }) => pointer === NVM.get(params, "module"));
}

function read(card: Card, { pf, params, buffer }: Request): Response {
  const { offset, flags, module, length } = NVM.decode(params);
  if (!card.nvmLock.isHeldBy(pf)) return { status: STATUS.EPERM };
  if (length !== buffer.length) return INVALID;
  if (module === 0) {
    const size = flags & NVM_FLAG.FLASH_ONLY ? FLASH_BYTES : SHADOW_RAM_BYTES;
    if (offset + length > size || offset % SECTOR_BYTES + length > SECTOR_BYTES) return INVALID;
    card.flash.readInto(buffer, offset);
  } else {
    const value = readPfa(card.flash.shadowRam()).get(module);
    if (!value) return { status: STATUS.ENOENT };
    if (offset + length > value.length) return INVALID;
    buffer.set(value.subarray(offset, offset + length));
  }
  // A few bytes take no time that is worth a timer.
  return length < 256 ? {} : { busyUs: DURATION_US.readSector * length / SECTOR_BYTES };
}

/** Every step of an update needs the write lock, and the step before it to have ended. */
function step(handler: Handler): Handler {
  return {
    ...handler,
    run(card, request) {
      if (!card.nvmLock.isHeldBy(request.pf, { write: true })) return { status: STATUS.EPERM };
      return card.updater.isBusy ? { status: STATUS.EBUSY } : handler.run(card, request);
    },
  };
}

function passComponent(card: Card, { params, buffer }: Request): Response {
  const { id, stamp, versionLength } = COMPONENT_TABLE.decode(buffer);
  const transfer = PASS_COMPONENT.get(params, "transfer");
  if (transfer === 0 || buffer.length !== COMPONENT_TABLE.size + versionLength) return INVALID;
  const answer = (response: number, code = 0): Response => ({
    params: PASS_COMPONENT.encode({ response, code, transfer }),
  });
  const { announced } = card.updater;
  if (transfer & TRANSFER.START) announced.clear();

  const module = MODULES.find(({ componentId }) => componentId === id);
  if (!module) return answer(COMPONENT_RESPONSE.REJECTED, COMPONENT_CODE.NOT_SUPPORTED);
  if (announced.has(module)) return answer(COMPONENT_RESPONSE.REJECTED, COMPONENT_CODE.CONFLICT);
  announced.add(module);
  return stamp < comparisonStamp(module, card.activeVersions(module))
    ? answer(COMPONENT_RESPONSE.DOWNGRADE, COMPONENT_CODE.STAMP_LOWER)
    : answer(COMPONENT_RESPONSE.ACCEPTED);
}

export const nvmHandlers: Handlers = {
  nvm_read: { buffer: "fill", run: read },
  nvm_pkg_data: step({
    buffer: "optional",
    run(card, { pf, buffer }) {
      card.updater.announced.clear();
      card.log.write(
        "nvm",
        "normal",
        `PF ${pf}: update begins, with ${buffer.length} bytes of package data`,
      );
      return {};
    },
  }),
  nvm_pass_component_tbl: step({
    buffer: "read",
    minBytes: COMPONENT_TABLE.size,
    run: passComponent,
  }),
  nvm_erase: step({
    run(card, request) {
      const module = bankModule(request);
      const whole = NVM.get(request.params, "length") === NVM_ERASE_LENGTH;
      return module && whole ? card.updater.erase(request, module) : INVALID;
    },
  }),
  nvm_write: step({
    buffer: "read",
    run(card, request) {
      if (NVM.get(request.params, "length") !== request.buffer.length) return INVALID;
      const module = bankModule(request);
      return module ? card.updater.writeBank(request, module) : card.updater.writeValue(request);
    },
  }),
  nvm_write_activate: step({ run: (card, request) => card.updater.activate(request) }),
  nvm_update_empr: {
    run(card) {
      if (resetNeeded(card.flash, pendingModules(card.flash)) !== "emp") {
        return { status: STATUS.EPERM };
      }
      return { afterwards: () => card.reset("empr") };
    },
  },
};
