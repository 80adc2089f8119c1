/** The commands of an update, and the order in which they must come. */

import { comparisonStamp } from "../../formats/flash/banks.ts";
import { type Module, MODULES } from "../../formats/flash/shadow-ram.ts";
import { STATUS } from "../../protocol/descriptor.ts";
import { CAP, CAP_UNIFIED_UPDATE } from "../../protocol/firmware.ts";
import {
  COMPONENT_CODE,
  COMPONENT_RESPONSE,
  COMPONENT_TABLE,
  NVM,
  NVM_ERASE_LENGTH,
  PASS_COMPONENT,
  TRANSFER,
} from "../../protocol/nvm.ts";
import { pendingModules, resetNeeded } from "../activation.ts";
import {
  type Feature,
  type Handler,
  INVALID,
  type Request,
  type Response,
  type Services,
} from "../feature.ts";
import { type Lock, locks } from "./locks.ts";
import { Updater } from "./updater.ts";

interface State {
  readonly card: Pick<Services, "log" | "nvm" | "reset">;
  readonly lock: Lock;
  readonly updater: Updater;
}

function bankModule({ params }: Request): Module | undefined {
  return MODULES.find(({ pointer }) => pointer === NVM.get(params, "module"));
}

/** Every step of an update needs the write lock, and the step before it to have ended. */
function step(handler: Handler<State>): Handler<State> {
  return (state, request) => {
    if (!state.lock.isHeldBy(request.pf, { write: true })) return { status: STATUS.EPERM };
    return state.updater.isBusy ? { status: STATUS.EBUSY } : handler(state, request);
  };
}

function passComponent({ card, updater }: State, { params, buffer }: Request): Response {
  const { id, stamp, versionLength } = COMPONENT_TABLE.decode(buffer);
  const transfer = PASS_COMPONENT.get(params, "transfer");
  if (transfer === 0 || buffer.length !== COMPONENT_TABLE.size + versionLength) return INVALID;
  const answer = (response: number, code = 0): Response => ({
    params: PASS_COMPONENT.encode({ response, code, transfer }),
  });
  const { announced } = updater;
  if (transfer & TRANSFER.START) announced.clear();

  const module = MODULES.find(({ componentId }) => componentId === id);
  if (!module) return answer(COMPONENT_RESPONSE.REJECTED, COMPONENT_CODE.NOT_SUPPORTED);
  if (announced.has(module)) return answer(COMPONENT_RESPONSE.REJECTED, COMPONENT_CODE.CONFLICT);
  announced.add(module);
  return stamp < comparisonStamp(module, card.nvm.activeVersions(module))
    ? answer(COMPONENT_RESPONSE.DOWNGRADE, COMPONENT_CODE.STAMP_LOWER)
    : answer(COMPONENT_RESPONSE.ACCEPTED);
}

export const update: Feature<State> = {
  create(card) {
    const lock = card.use(locks).nvm;
    const updater = new Updater(card);
    lock.freed.listen(() => updater.abandon());
    return { card, lock, updater };
  },
  capabilities: ({ nvm }) => [
    ...pendingModules(nvm.flash).map((module) => ({ id: module.pendingCapability, number: 1 })),
    { id: CAP.PCIE_RESET_AVOIDANCE, number: 1 },
    { id: CAP.RESET_RESTRICT, number: 1 },
    { id: CAP.NVM_MGMT, number: CAP_UNIFIED_UPDATE },
  ],
  commands: {
    nvm_pkg_data: step(({ card, updater }, { pf, buffer }) => {
      updater.announced.clear();
      card.log.write(
        "nvm",
        "normal",
        `PF ${pf}: update begins, with ${buffer.length} bytes of package data`,
      );
      return {};
    }),
    nvm_pass_component_tbl: step(passComponent),
    nvm_erase: step(({ updater }, request) => {
      const module = bankModule(request);
      const whole = NVM.get(request.params, "length") === NVM_ERASE_LENGTH;
      return module && whole ? updater.erase(request, module) : INVALID;
    }),
    nvm_write: step(({ updater }, request) => {
      if (NVM.get(request.params, "length") !== request.buffer.length) return INVALID;
      const module = bankModule(request);
      return module ? updater.writeBank(request, module) : updater.writeValue(request);
    }),
    nvm_write_activate: step(({ updater }, request) => updater.activate(request)),
    nvm_update_empr({ card: { nvm, reset } }) {
      if (resetNeeded(nvm.flash, pendingModules(nvm.flash)) !== "emp") {
        return { status: STATUS.EPERM };
      }
      return { afterwards: () => reset("empr") };
    },
  },
};
