/** The locks on the flash, on the card's configuration, and on changes to a loaded package. */

import type { Scheduler } from "../../base/scheduler.ts";
import { Signal } from "../../base/task.ts";
import { COMMANDS } from "../../protocol/commands.ts";
import { STATUS } from "../../protocol/descriptor.ts";
import { ACCESS, GLOBAL_LOCK, HOLD_MS, RESOURCE, RESOURCE_ID } from "../../protocol/locks.ts";
import { type Feature, INVALID, type Request, type Response } from "../feature.ts";

/**
 * A resource that one function holds until it lets go, or until its time has run out and it is
 * wanted. The time starts anew at each use: a guest on a busy machine is slow, and may stall.
 */
export class Lock {
  /** Notified when it is given out, and when it is free again. */
  readonly granted: Signal = new Signal();
  readonly freed: Signal = new Signal();
  readonly #time: Scheduler;
  #holder?: { pf: number; write: boolean; holdMs: number; untilUs: number };

  constructor(time: Scheduler) {
    this.#time = time;
  }

  /** How much longer it is held; 0 if it is free. */
  remainingMs(): number {
    if (!this.#holder) return 0;
    const remainingUs = this.#holder.untilUs - this.#time.nowUs();
    if (remainingUs > 0) return Math.ceil(remainingUs / 1000);
    this.release(this.#holder.pf);
    return 0;
  }

  /** Asking counts as a use. */
  isHeldBy(pf: number, { write = false } = {}): boolean {
    const holder = this.#holder;
    if (holder?.pf !== pf || (write && !holder.write)) return false;
    holder.untilUs = this.#time.nowUs() + holder.holdMs * 1000;
    return true;
  }

  /** As `isHeldBy`, for a command that the lock stands in the way of: that is no use of it. */
  hinders(pf: number): boolean {
    return this.#holder?.pf === pf && this.remainingMs() > 0;
  }

  /** The lock must be free. */
  grant(pf: number, { write, holdMs }: { write: boolean; holdMs: number }): void {
    this.#holder = { pf, write, holdMs, untilUs: this.#time.nowUs() + holdMs * 1000 };
    this.granted.notify();
  }

  release(pf: number): void {
    if (this.#holder?.pf !== pf) return;
    this.#holder = undefined;
    this.freed.notify();
  }
}

export class Locks {
  readonly nvm: Lock;
  readonly change: Lock;
  readonly global: Lock;
  /** Once set, the global lock is not given out again. */
  configured = false;
  /** Its holder has failed, so letting go of the global lock will not declare the card configured. */
  spoilt = false;

  constructor(time: Scheduler) {
    this.nvm = new Lock(time);
    this.change = new Lock(time);
    this.global = new Lock(time);
  }

  byId(id: number): Lock | undefined {
    if (id === RESOURCE_ID.NVM) return this.nvm;
    if (id === RESOURCE_ID.CHANGE) return this.change;
    return id === RESOURCE_ID.GLOBAL_CONFIG ? this.global : undefined;
  }

  releaseAll(pf: number): void {
    for (const lock of [this.nvm, this.change, this.global]) lock.release(pf);
  }
}

function holdMsOf(id: number, { write }: { write: boolean }): number {
  if (id === RESOURCE_ID.NVM) return write ? HOLD_MS.NVM_WRITE : HOLD_MS.NVM_READ;
  return id === RESOURCE_ID.CHANGE ? HOLD_MS.CHANGE : HOLD_MS.GLOBAL_CONFIG;
}

function request(state: Locks, { pf, params }: Request): Response {
  const { id, access } = RESOURCE.decode(params);
  const lock = state.byId(id);
  const write = access === ACCESS.WRITE;
  if (!lock || (!write && access !== ACCESS.READ)) return INVALID;
  const global = lock === state.global;
  const reply = (timeoutMs: number, globalStatus: number): Uint8Array =>
    RESOURCE.encode({ id, access, timeoutMs, globalStatus: global ? globalStatus : 0 });

  if (global && state.configured) return { params: reply(0, GLOBAL_LOCK.DONE) };
  const remainingMs = lock.remainingMs();
  if (remainingMs > 0) {
    return { status: STATUS.EBUSY, params: reply(remainingMs, GLOBAL_LOCK.IN_PROGRESS) };
  }
  // The time that is asked for is no wish: a driver that had to wait repeats what it was told.
  const holdMs = holdMsOf(id, { write });
  lock.grant(pf, { write, holdMs });
  if (global) state.spoilt = false;
  return { params: reply(holdMs, GLOBAL_LOCK.GRANTED) };
}

function release(state: Locks, { pf, params }: Request): Response {
  const lock = state.byId(RESOURCE.get(params, "id"));
  if (!lock) return INVALID;
  if (lock === state.global && lock.isHeldBy(pf)) state.configured = !state.spoilt;
  lock.release(pf);
  return {};
}

export const locks: Feature<Locks> = {
  create: ({ scheduler }) => new Locks(scheduler),
  commands: { req_res: request, release_res: release },
  intercept({ global }, { pf, opcode }) {
    const command = COMMANDS.get(opcode);
    const isExempt = !command || command.underGlobalLock || command.inHardware;
    if (!isExempt && global.hinders(pf)) return { status: STATUS.EBUSY };
  },
  resetFunction: (state, pf) => state.releaseAll(pf),
  resetCard: (state) => void (state.configured = false),
};
