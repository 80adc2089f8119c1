/** devlink's permanent parameters, which live in the flash's PFA. */

import { NVM_FLAG } from "../protocol/nvm.ts";
import { IcefsError } from "../base/errors.ts";
import { onFailure, type Task } from "../base/task.ts";
import {
  FIVE_LAYERS,
  MIN_SREV,
  minimumRevision,
  SECURED,
  type Secured,
  selectedLayers,
  TLV,
  TX_SELECTION,
} from "../formats/flash/pfa.ts";
import { refusal } from "./channel.ts";
import { type MappedFlash, readSecurityRevision } from "./flash-map.ts";
import type { NvmReader } from "./nvm-reader.ts";
import { switchBanks, writeBlock } from "./nvm-writer.ts";
import { withNvmLock } from "./resources.ts";

export interface FlashParameter {
  readonly bytes: 1 | 4;
  get(nvm: NvmReader): Task<number>;
  validate(flash: MappedFlash, value: number): Task | void;
  /** Returns the driver's remark on a success, if it has one. */
  set(flash: MappedFlash, value: number): Task<string | undefined>;
}

export const TX_SCHEDULING_LAYERS: FlashParameter = {
  bytes: 1,
  *get(nvm) {
    return selectedLayers(yield* nvm.locked(nvm.readValue(TLV.TX_TOPOLOGY, TX_SELECTION.size)));
  },
  validate(_flash, layers) {
    if (layers !== 5 && layers !== 9) {
      throw refusal("EINVAL", "Wrong number of tx scheduler layers provided.");
    }
  },
  *set({ channel, nvm }, layers) {
    function* write(): Task {
      const old = TX_SELECTION.get(
        yield* nvm.readValue(TLV.TX_TOPOLOGY, TX_SELECTION.size),
        "flags",
      );
      const data = Uint8Array.of(layers === 5 ? old | FIVE_LAYERS : old & ~FIVE_LAYERS);
      const block = {
        module: TLV.TX_TOPOLOGY,
        offset: TX_SELECTION.offsetOf("flags"),
        data,
        flags: NVM_FLAG.LAST,
      };
      // The driver passes on this write's errno without its text.
      yield* onFailure(writeBlock(channel, block), ({ message }) => new IcefsError("EIO", message));
    }
    yield* withNvmLock(channel, { access: "write" }, write());
    return "ice: Tx scheduling layers have been changed on this device. You must do the PCI slot powercycle for the change to take effect.";
  },
};

/** As in Intel's out-of-tree driver: Linux 6.12 has no such parameter. */
function minimumSecurityRevision(name: Secured): FlashParameter {
  const unreadable = "Failed to read minimum security revision data from flash";
  function* read(nvm: NvmReader): Task<number> {
    return minimumRevision(yield* nvm.locked(nvm.readValue(TLV.MIN_SREV, MIN_SREV.size)), name);
  }
  return {
    bytes: 4,
    get: (nvm) =>
      onFailure(read(nvm), (error) => {
        if (error.code === "EBUSY" && nvm.access === "read-now") return error;
        nvm.channel.log.warn(unreadable);
        return new IcefsError("EIO", error.message);
      }),
    *validate({ nvm, map }, value) {
      const minimum = yield* onFailure(read(nvm), () => refusal("EIO", unreadable));
      if (value > (yield* readSecurityRevision(nvm, map, name))) {
        throw refusal(
          "EPERM",
          `Cannot update ${name} minimum security revision higher than the currently running firmware`,
        );
      }
      if (value < minimum) {
        throw refusal(
          "EPERM",
          `Cannot lower the minimum security revision for ${name} flash section`,
        );
      }
    },
    *set({ channel, nvm }, value) {
      function* write(): Task {
        const data = yield* nvm.readValue(TLV.MIN_SREV, MIN_SREV.size);
        MIN_SREV.write(data, { valid: MIN_SREV.get(data, "valid") | SECURED[name], [name]: value });
        yield* writeBlock(channel, {
          module: TLV.MIN_SREV,
          offset: 0,
          data,
          flags: NVM_FLAG.LAST | NVM_FLAG.SPECIAL_UPDATE,
        });
        yield* switchBanks(channel, 0);
      }
      yield* onFailure(withNvmLock(channel, { access: "write" }, write()), ({ message }) => {
        channel.log.warn("Failed to update minimum security revision data");
        return new IcefsError("EIO", message);
      });
      return undefined;
    },
  };
}

export const MINIMUM_REVISIONS: Readonly<Record<Secured, FlashParameter>> = {
  "fw.mgmt": minimumSecurityRevision("fw.mgmt"),
  "fw.undi": minimumSecurityRevision("fw.undi"),
};
