/** devlink's regions: the flash, the Shadow RAM and the capabilities. */

import { OPCODE } from "../protocol/commands.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { MIB } from "../base/bytes.ts";
import type { IcefsError } from "../base/errors.ts";
import { onFailure, type Task } from "../base/task.ts";
import { refusal } from "./channel.ts";
import type { MappedFlash } from "./flash-map.ts";
import type { NvmReader } from "./nvm-reader.ts";

export type Region = "nvm-flash" | "shadow-ram" | "device-caps";

/** The lock is taken anew for each block, since the whole flash would outlast it. */
const BLOCK_BYTES = MIB;

export function regionSize(flash: MappedFlash, region: Region): number {
  if (region === "device-caps") return MAX_BUFFER_BYTES;
  return region === "nvm-flash" ? flash.map.bytes : flash.nvm.shadowRamBytes;
}

/** Fills `target` from `offset` on, which may reach the region's last byte and no further. */
export function* readRegion(
  flash: MappedFlash,
  { region, offset, target, nvm = flash.nvm }: {
    region: Region;
    offset: number;
    target: Uint8Array;
    nvm?: NvmReader;
  },
): Task<Uint8Array> {
  if (offset + target.length > regionSize(flash, region)) {
    throw refusal("ERANGE", "Cannot read beyond the region size");
  }
  if (region === "device-caps") {
    const { buffer } = yield* onFailure(
      flash.channel.fetch(OPCODE.list_dev_caps, MAX_BUFFER_BYTES),
      (error) => refusal(error, "Failed to read device capabilities"),
    );
    target.set(buffer.subarray(offset, offset + target.length));
    return target;
  }
  const area = region === "nvm-flash" ? "flash" : "shadow-ram";
  const notLocked = (error: IcefsError): IcefsError =>
    error.code === "EBUSY" && nvm.access === "read-now"
      ? error
      : refusal("EIO", "Failed to acquire NVM semaphore");
  for (let done = 0; done < target.length; done += BLOCK_BYTES) {
    const read = nvm.readFlat(area, offset + done, target.subarray(done, done + BLOCK_BYTES));
    yield* nvm.locked(
      onFailure(read, () => refusal("EIO", "Failed to read NVM contents")),
      notLocked,
    );
  }
  return target;
}
