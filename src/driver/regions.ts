/** devlink's regions: the flash, the Shadow RAM and the capabilities, live or as snapshots. */

import { OPCODE } from "../protocol/commands.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { MIB } from "../base/bytes.ts";
import { ExtackError, IcefsError } from "../base/errors.ts";
import { onFailure, type Task } from "../base/task.ts";
import { refusal } from "./channel.ts";
import type { MappedFlash } from "./flash-map.ts";
import type { NvmReader } from "./nvm-reader.ts";

/** How many snapshots each may have. */
export const REGIONS = { "nvm-flash": 1, "shadow-ram": 1, "device-caps": 10 } as const;
export type Region = keyof typeof REGIONS;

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

/** One id space for all the regions of a function. */
export class Snapshots {
  readonly #all = new Map<number, { region: Region; data: Uint8Array }>();

  idsOf(region: Region): number[] {
    return [...this.#all].filter(([, snapshot]) => snapshot.region === region).map(([id]) => id);
  }

  get(region: Region, id: number): Uint8Array | undefined {
    const snapshot = this.#all.get(id);
    return snapshot?.region === region ? snapshot.data : undefined;
  }

  delete(region: Region, id: number): void {
    if (!this.get(region, id)) throw new IcefsError("EINVAL", `${region} has no snapshot ${id}`);
    this.#all.delete(id);
  }

  /** Returns the id, which is the lowest free one unless one is given. */
  *take(flash: MappedFlash, region: Region, id?: number): Task<number> {
    if (this.idsOf(region).length === REGIONS[region]) {
      throw new ExtackError(
        "ENOSPC",
        "The region has reached the maximum number of stored snapshots",
      );
    }
    if (id === undefined) { for (id = 0; this.#all.has(id);) id++; }
    else if (this.get(region, id)) {
      throw new ExtackError("EEXIST", "The requested snapshot id is already in use");
    } else if (this.#all.has(id)) {
      throw new IcefsError("EEXIST", `another region has snapshot ${id}`);
    }
    const data = yield* readRegion(flash, {
      region,
      offset: 0,
      target: new Uint8Array(regionSize(flash, region)),
    });
    this.#all.set(id, { region, data });
    return id;
  }
}
