/** The flash that a card starts with. */

import { PRESERVE } from "../protocol/nvm.ts";
import { quote } from "../base/errors.ts";
import { buildFlash, checkBootable, type Flash, flashFromDump } from "../formats/flash/chip.ts";
import { buildImage } from "../formats/flash/new-images.ts";
import { advanceSerialNumber } from "../formats/flash/pfa.ts";
import {
  bankOffset,
  checksumIsRight,
  type Module,
  MODULES,
  selectBits,
  setWord,
  WORD,
} from "../formats/flash/shadow-ram.ts";
import { MAX_PORTS } from "../formats/traits.ts";
import type { Key, Versions } from "../formats/versions.ts";
import { parseFile } from "../os/files.ts";
import type { Template } from "./bare-template.ts";
import type { Notice } from "./options.ts";

const KEYS_OF: Readonly<Record<Module["name"], Key[]>> = {
  "fw.mgmt": ["fw.psid.api", "fw.bundle_id", "fw.mgmt.srev"],
  "fw.undi": ["fw.undi", "fw.undi.srev"],
  "fw.netlist": ["fw.netlist", "fw.netlist.build"],
};

/** Stored versions that differ from the running ones become a pending update. */
export function flashFor(versions: Versions, { model, running, stored }: Template): Flash {
  const flash = buildFlash({ model, versions });
  const pending = MODULES.filter(({ name }) =>
    KEYS_OF[name].some((key) =>
      stored[key] !== undefined && stored[key] !== (running[key] ?? versions[key])
    )
  );
  for (const module of pending) {
    const image = buildImage(module, { model, versions: { ...versions, ...stored } });
    flash.write(bankOffset(flash.banks(module), "inactive"), image);
  }
  if (pending.length > 0) {
    const word = PRESERVE.ALL | selectBits(pending);
    flash.editShadowRam((shadowRam) => setWord(shadowRam, WORD.PENDING, word));
  }
  return flash;
}

/** A copy whose serial number, and so whose MAC addresses, lie `steps` cards further on. */
export function sibling(flash: Flash, steps: number): Flash {
  const copy = flash.copy();
  if (steps > 0) copy.editPfa((pfa) => advanceSerialNumber(pfa, steps * MAX_PORTS));
  return copy;
}

export function readDump(path: string, notice: Notice): Flash {
  return parseFile(path, { what: "a flash image" }, (bytes) => {
    const flash = flashFromDump(bytes);
    checkBootable(flash);
    if (!checksumIsRight(flash.shadowRam())) {
      notice(`the Shadow RAM checksum in ${quote(path)} is wrong; booting it as it is`);
    }
    return flash;
  });
}
