/** Erases, writes and bank switches: accepted at once, and completed later by an event. */

import { STATUS } from "../../protocol/descriptor.ts";
import { NVM, NVM_FLAG, PRESERVE } from "../../protocol/nvm.ts";
import { NO_BYTES } from "../../base/bytes.ts";
import type { Timer } from "../../base/clock.ts";
import { RESET_LEVELS } from "../../formats/flash/banks.ts";
import { minimumRevision, readPfa, SECURED, type Secured, TLV } from "../../formats/flash/pfa.ts";
import {
  bankOffset,
  type Module,
  MODULES,
  readPending,
  SECTOR_BYTES,
  selectBits,
  setWord,
  WORD,
} from "../../formats/flash/shadow-ram.ts";
import { checkInactiveBank, pendingModules, resetNeeded } from "../activation.ts";
import type { Outcome } from "../rules.ts";
import { INVALID, type Request, type Response, type Services } from "../feature.ts";
import { DURATION_US } from "../timing.ts";

type Card = Pick<Services, "model" | "functions" | "scheduler" | "log" | "nvm">;
type Edit = (shadowRam: Uint8Array) => void;

export class Updater {
  /** The modules whose component tables were accepted. */
  readonly announced: Set<Module> = new Set();
  readonly #card: Card;
  /** Inactive banks that hold a part of this update. */
  readonly #banks = new Map<Module, "erased" | "valid">();
  /** A special update of the PFA, which waits for an activation. */
  #staged?: Edit;
  #inFlight?: { timer: Timer; request: Request };

  constructor(card: Card) {
    this.#card = card;
  }

  get isBusy(): boolean {
    return this.#inFlight !== undefined;
  }

  /** The write lock is gone. A half-written bank becomes a copy of the active one again. */
  abandon(): void {
    const card = this.#card;
    if (this.#inFlight) {
      card.scheduler.cancel(this.#inFlight.timer);
      this.#complete(this.#inFlight.request, STATUS.EFLUSHED);
    }
    for (const module of this.#banks.keys()) {
      card.log.write("nvm", "warning", `${module.name}: update abandoned`);
      card.nvm.flash.resetInactiveBank(module, "active");
    }
    this.#banks.clear();
    this.announced.clear();
    this.#staged = undefined;
  }

  erase(request: Request, module: Module): Response {
    const card = this.#card;
    if (!this.announced.has(module) || pendingModules(card.nvm.flash).length > 0) {
      return { status: STATUS.EPERM };
    }
    return this.#later(
      request,
      DURATION_US.eraseSector * card.nvm.flash.banks(module).size / SECTOR_BYTES,
      () => {
        card.nvm.flash.resetInactiveBank(module, "blank");
        this.#banks.set(module, "erased");
        card.log.write("nvm", "normal", `${module.name}: inactive bank erased`);
        return STATUS.OK;
      },
    );
  }

  writeBank(request: Request, module: Module): Response {
    const card = this.#card;
    const { offset, flags } = NVM.decode(request.params);
    const banks = card.nvm.flash.banks(module);
    const data = request.buffer.slice();
    if (this.#banks.get(module) !== "erased") return { status: STATUS.EPERM };
    if (offset + data.length > banks.size) return INVALID;
    return this.#later(request, DURATION_US.writeSector, () => {
      card.nvm.flash.write(bankOffset(banks, "inactive") + offset, data);
      if (!(flags & NVM_FLAG.LAST)) return STATUS.OK;
      const { status, reason } = checkInactiveBank(card.nvm.flash, {
        module,
        model: card.model,
        length: offset + data.length,
      });
      card.log.write(
        "auth",
        status === STATUS.OK ? "normal" : "error",
        `${module.name} image: ${reason}`,
      );
      if (status !== STATUS.OK) return status;
      this.#banks.set(module, "valid");
      NVM.write(request.params, {
        flags: RESET_LEVELS.indexOf(resetNeeded(card.nvm.flash, [module])),
      });
      return STATUS.OK;
    });
  }

  /** Changes a value of the PFA in place. */
  writeValue(request: Request): Response {
    const { offset, flags, module: type } = NVM.decode(request.params);
    const old = this.#card.nvm.flash.pfa().get(type);
    if (!old) return { status: STATUS.ENOENT };
    if (offset + request.buffer.length > old.length) return INVALID;
    const value = old.slice();
    value.set(request.buffer, offset);
    if (value[0] !== old[0] || value[1] !== old[1]) return INVALID;
    const allowed = type === TLV.MIN_SREV
      ? this.#minimumsMayBecome(old, value)
      : type === TLV.TX_TOPOLOGY;
    if (!allowed) return { status: STATUS.EPERM };

    const edit: Edit = (shadowRam) => readPfa(shadowRam).get(type)?.set(value);
    return this.#later(request, DURATION_US.writeSector, () => {
      if (!(flags & NVM_FLAG.SPECIAL_UPDATE)) return this.#card.nvm.commit(edit);
      this.#staged = edit;
      return STATUS.OK;
    });
  }

  activate(request: Request): Response {
    const card = this.#card;
    const flags = NVM.get(request.params, "flags");
    const modules = MODULES.filter((module) => flags & module.selectBit);
    const selected = selectBits(modules);
    const revert = (flags & NVM_FLAG.REVERT) !== 0;
    if (!revert && modules.some((module) => this.#banks.get(module) !== "valid")) {
      return { status: STATUS.EPERM };
    }

    const response = this.#later(request, DURATION_US.switchBanks, () => {
      const status = this.#card.nvm.commit((shadowRam) => {
        this.#staged?.(shadowRam);
        if (revert) setWord(shadowRam, WORD.PENDING, readPending(shadowRam) & ~selected);
        else if (selected) setWord(shadowRam, WORD.PENDING, selected | flags & PRESERVE.MASK);
      });
      if (status !== STATUS.OK) return status;
      for (const module of modules) {
        this.#banks.delete(module);
        card.log.write(
          "nvm",
          "normal",
          `${module.name}: update ${revert ? "cancelled" : "pending"}`,
        );
      }
      return STATUS.OK;
    });
    const byEmpReset = revert || resetNeeded(card.nvm.flash, modules) === "emp";
    return {
      ...response,
      params: NVM.encode({ flags: byEmpReset ? NVM_FLAG.EMP_RESET_ALLOWED : 0 }),
    };
  }

  #minimumsMayBecome(old: Uint8Array, value: Uint8Array): boolean {
    return MODULES.filter(({ name }) => name in SECURED).every((module) => {
      const name = module.name as Secured;
      const [before, after] = [minimumRevision(old, name), minimumRevision(value, name)];
      if (after <= before) return after === before;
      return after <= Number(this.#card.nvm.activeVersions(module)[`${name}.srev`] ?? 0);
    });
  }

  /** An `in-event` rule takes the place of the work. */
  #later(request: Request, durationUs: number, work: () => number): Response {
    const timer = this.#card.scheduler.after(
      durationUs,
      () => this.#complete(request, request.eventFault ?? work()),
    );
    this.#inFlight = { timer, request };
    return {};
  }

  #complete({ pf, opcode, params }: Request, status: Outcome): void {
    this.#inFlight = undefined;
    if (status !== "timeout") {
      this.#card.functions[pf].post({ opcode, status, params, data: NO_BYTES });
    }
  }
}
