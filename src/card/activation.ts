/** What the boot loader does with a pending update. */

import { STATUS } from "../protocol/descriptor.ts";
import { PRESERVE } from "../protocol/nvm.ts";
import { expected } from "../base/errors.ts";
import {
  type Image,
  parseImage,
  RESET_LEVELS,
  type ResetLevel,
  shadowCopyOf,
} from "../formats/flash/banks.ts";
import type { Flash } from "../formats/flash/chip.ts";
import type { Model } from "../formats/models.ts";
import { minimumRevision, type Pfa, readPfa, TLV, writePfa } from "../formats/flash/pfa.ts";
import {
  type Module,
  MODULES,
  NVM_MODULE,
  readBanks,
  readPending,
  setWord,
  WORD,
  writeBanks,
} from "../formats/flash/shadow-ram.ts";

const IDENTIFIERS = [TLV.BOARD_ID, TLV.SERIAL_NUMBER];
/** No update changes what the chip is or how its ports are split, or lowers its minimum revisions. */
const ALWAYS_KEPT = [TLV.PCI_IDS, TLV.TRAITS, TLV.MIN_SREV, TLV.SPLIT];

/** Whether the inactive bank may be started: `length` is what was written, where that is known. */
export function checkInactiveBank(
  flash: Flash,
  { module, model, length }: { module: Module; model: Model; length?: number },
): { status: number; reason: string } {
  let image: Image;
  try {
    image = parseImage(module, flash.readBank(module, "inactive"), model);
  } catch (error) {
    return { status: STATUS.EBADMAN, reason: expected(error).message };
  }
  if (length !== undefined && length !== image.bytes) {
    return {
      status: STATUS.EBADMAN,
      reason: `the header gives ${image.bytes} bytes, and ${length} were written`,
    };
  }
  if (module.name !== "fw.netlist") {
    const srev = Number(image.versions[`${module.name}.srev`]);
    const minimum = minimumRevision(flash.pfa().get(TLV.MIN_SREV), module.name);
    if (srev < minimum) {
      return {
        status: STATUS.ESVN,
        reason: `security revision ${srev} is below the minimum of ${minimum}`,
      };
    }
  }
  return { status: STATUS.OK, reason: "valid" };
}

export function pendingModules(flash: Flash): Module[] {
  const pending = readPending(flash.read(0, 2 * (WORD.PENDING + 1)));
  return MODULES.filter((module) => pending & module.selectBit);
}

/** The least reset that starts the inactive banks of these modules. */
export function resetNeeded(flash: Flash, modules: readonly Module[]): ResetLevel {
  if (!modules.includes(NVM_MODULE)) return "emp";
  try {
    return RESET_LEVELS[flash.management("inactive").resetLevel] ?? "power";
  } catch (error) {
    expected(error);
    return "power";
  }
}

function mergePfa(old: Pfa, fresh: Pfa, preserve: number): Pfa {
  if (preserve === PRESERVE.ALL) return old;
  const merged = new Map(fresh);
  for (const type of [...ALWAYS_KEPT, ...preserve === PRESERVE.NOTHING ? [] : IDENTIFIERS]) {
    const value = old.get(type);
    if (value) merged.set(type, value);
    else merged.delete(type);
  }
  return merged;
}

/** Switches to the pending banks if this reset is enough, or drops the update if one is not valid. */
export function activatePending(
  flash: Flash,
  { model, reset }: { model: Model; reset: "empr" | "power" },
): void {
  const modules = pendingModules(flash);
  if (modules.length === 0 || (reset === "empr" && resetNeeded(flash, modules) !== "emp")) return;
  const valid = modules.every((module) =>
    checkInactiveBank(flash, { module, model }).status === STATUS.OK
  );
  const old = flash.shadowRam();
  flash.editShadowRam((shadowRam) => {
    if (valid && modules.includes(NVM_MODULE)) {
      const copy = shadowCopyOf(flash.readBank(NVM_MODULE, "inactive"));
      shadowRam.set(copy);
      writePfa(shadowRam, mergePfa(readPfa(old), readPfa(copy), readPending(old) & PRESERVE.MASK));
    }
    // The banks' places are the chip's, whatever the image's copy says.
    for (const module of MODULES) {
      const banks = readBanks(old, module);
      const switched = valid && modules.includes(module);
      writeBanks(shadowRam, module, { ...banks, secondActive: banks.secondActive !== switched });
    }
    setWord(shadowRam, WORD.PENDING, 0);
  });
}
