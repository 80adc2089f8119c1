/** `devlink region`: the regions by name, and their snapshots, which share one space of ids. */

import { ExtackError, IcefsError, required } from "../../base/errors.ts";
import type { Task } from "../../base/task.ts";
import type { MappedFlash } from "../flash-map.ts";
import { readRegion, type Region, regionSize } from "../regions.ts";
import type { Listeners } from "./notifications.ts";

const MAX_SNAPSHOTS: Readonly<Record<Region, number>> = {
  "nvm-flash": 1,
  "shadow-ram": 1,
  "device-caps": 10,
};
const CHUNK_BYTES = 256;

interface RegionState {
  readonly name: Region;
  readonly bytes: number;
  readonly maxSnapshots: number;
  readonly snapshots: readonly number[];
}

/** A region as a request names it. No port has one. */
export interface RegionName {
  readonly name?: string;
  readonly ofPort: boolean;
}

interface Owner {
  readonly device: { readonly devlinkListeners: Listeners };
  readonly hw: MappedFlash;
}

interface ReadRequest extends RegionName {
  readonly snapshot?: number;
  readonly direct: boolean;
  readonly range?: { readonly address: number; readonly length: number };
}

/** The kernel has words for an unknown region in some commands, and in others none. */
function find({ name, ofPort }: RegionName, unknown?: string): Region {
  if (name !== undefined && Object.hasOwn(MAX_SNAPSHOTS, name) && !ofPort) return name as Region;
  if (unknown === undefined) throw new IcefsError("EINVAL", "no such region");
  throw new ExtackError("EINVAL", name === undefined ? "No region name provided" : unknown);
}

export class Regions {
  readonly #owner: Owner;
  readonly #snapshots = new Map<number, { region: Region; data: Uint8Array }>();

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  get all(): RegionState[] {
    return Object.keys(MAX_SNAPSHOTS).map((name) => this.get({ name, ofPort: false }));
  }

  get(named: RegionName): RegionState {
    const name = find(named);
    return {
      name,
      bytes: regionSize(this.#owner.hw, name),
      maxSnapshots: MAX_SNAPSHOTS[name],
      snapshots: [...this.#snapshots.keys()].filter((id) => this.#dataOf(name, id)),
    };
  }

  /** Returns the id, which is the lowest free one unless one is given. */
  *takeSnapshot(named: RegionName, id?: number): Task<number> {
    const region = find(named, "The requested region does not exist");
    const { bytes, maxSnapshots, snapshots } = this.get(named);
    if (snapshots.length === maxSnapshots) {
      throw new ExtackError(
        "ENOSPC",
        "The region has reached the maximum number of stored snapshots",
      );
    }
    if (id === undefined) { for (id = 0; this.#snapshots.has(id);) id++; }
    else if (snapshots.includes(id)) {
      throw new ExtackError("EEXIST", "The requested snapshot id is already in use");
    } else if (this.#snapshots.has(id)) {
      throw new IcefsError("EEXIST", `another region has snapshot ${id}`);
    }
    const target = new Uint8Array(bytes);
    const data = yield* readRegion(this.#owner.hw, { region, offset: 0, target });
    this.#snapshots.set(id, { region, data });
    this.#owner.device.devlinkListeners.notify({ about: "snapshot", region, id });
    return id;
  }

  deleteSnapshot(named: RegionName, id: number): void {
    const region = find(named);
    required(this.#dataOf(region, id), `snapshot ${id}`);
    this.#snapshots.delete(id);
    this.#owner.device.devlinkListeners.notify({ about: "snapshot", region, id, isGone: true });
  }

  *read(request: ReadRequest, onChunk: (address: number, data: Uint8Array) => void): Task {
    const { hw } = this.#owner;
    const region = find(request, "Requested region does not exist");
    const snapshot = this.#sourceOf(region, request);
    const { address = 0, length = Infinity } = request.range ?? {};
    const end = Math.min(address + length, regionSize(hw, region));
    if (address > end) throw new IcefsError("EINVAL", "the address lies outside the region");
    for (let offset = address; offset < end; offset += CHUNK_BYTES) {
      const size = Math.min(CHUNK_BYTES, end - offset);
      const data = snapshot?.subarray(offset, offset + size) ??
        (yield* readRegion(hw, { region, offset, target: new Uint8Array(size) }));
      onChunk(offset, data);
    }
  }

  #dataOf(region: Region, id: number): Uint8Array | undefined {
    const snapshot = this.#snapshots.get(id);
    return snapshot?.region === region ? snapshot.data : undefined;
  }

  /** Undefined for a direct read. */
  #sourceOf(region: Region, { snapshot, direct }: ReadRequest): Uint8Array | undefined {
    if (snapshot === undefined) {
      if (!direct) throw new ExtackError("EINVAL", "No snapshot id provided");
      if (region === "device-caps") {
        throw new ExtackError("EOPNOTSUPP", "Requested region does not support direct read");
      }
      return undefined;
    }
    if (direct) throw new ExtackError("EINVAL", "Direct region read does not use snapshot");
    const data = this.#dataOf(region, snapshot);
    if (!data) throw new ExtackError("EINVAL", "Requested snapshot does not exist");
    return data;
  }
}
