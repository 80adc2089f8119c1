import { expected } from "../base/errors.ts";
import { type Management, parseImage } from "../formats/flash/banks.ts";
import type { Flash } from "../formats/flash/chip.ts";
import { type Identity, readIdentity } from "../formats/flash/identity.ts";
import { serialNumberOf } from "../formats/flash/pfa.ts";
import type { Module } from "../formats/flash/shadow-ram.ts";
import type { Model } from "../formats/models.ts";
import type { Versions } from "../formats/versions.ts";
import { STATUS } from "../protocol/descriptor.ts";
import { activatePending } from "./activation.ts";

/** A card's flash, and what firmware read from it when it last started. */
export class Nvm {
  flash: Flash;
  /** The flash as it was then, for settings that only a power cycle applies. */
  atPowerOn!: Flash;
  identity!: Identity;
  running!: Management;
  serialNumber!: Uint8Array;
  readonly #model: Model;
  readonly #persist?: (flash: Flash) => void;

  constructor(
    flash: Flash,
    { model, persist }: { model: Model; persist?: (flash: Flash) => void },
  ) {
    this.flash = flash;
    this.#model = model;
    this.#persist = persist;
    this.#read("power");
  }

  /** Starts firmware anew, from the pending banks if this reset is enough for them. */
  restart(reset: "empr" | "power"): void {
    activatePending(this.flash, { model: this.#model, reset });
    this.#read(reset);
  }

  /** None if the active bank cannot be read. */
  activeVersions(module: Module): Partial<Versions> {
    try {
      return parseImage(module, this.flash.readBank(module, "active"), this.#model).versions;
    } catch (error) {
      expected(error);
      return {};
    }
  }

  /** Makes a change that is kept whole or not at all, and returns firmware's status for it. */
  commit(edit: (shadowRam: Uint8Array) => void): number {
    const changed = this.flash.copy();
    changed.editShadowRam(edit);
    try {
      this.#persist?.(changed);
    } catch (error) {
      return expected(error).code === "ENOSPC" ? STATUS.ENOSPC : STATUS.EIO;
    }
    this.flash = changed;
    return STATUS.OK;
  }

  /** Undoes what `work` does to the flash, and keeps even the writes that no commit has covered. */
  keepAsItIs(work: () => void): void {
    const kept = this.flash.copy();
    work();
    this.flash = kept;
    this.commit(() => {});
  }

  #read(reset: "empr" | "power"): void {
    this.running = this.flash.management("active");
    this.identity = readIdentity(this.flash, this.#model);
    this.serialNumber = serialNumberOf(this.flash.pfa());
    if (reset === "power") this.atPowerOn = this.flash.copy();
  }
}
