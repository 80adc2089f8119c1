/** `devlink region show`, `new`, `dump`, `read` and `del`. */

import { ExtackError, IcefsError } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Driver } from "../../../driver/driver.ts";
import { readRegion, type Region, REGIONS, regionSize } from "../../../driver/regions.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import { type Request, required } from "../netlink/family.ts";
import type { Operations } from "./request.ts";

const CHUNK_BYTES = 256;
/** As many as fit the 4 KiB that libmnl receives into. */
const CHUNKS_IN_MESSAGE = 14;

/** The kernel has words for an unknown region in some commands, and in others none. */
function namedRegion({ attributes }: Request, unknown?: string): Region {
  const name = attributes.string(ATTR.REGION_NAME);
  if (name !== undefined && Object.hasOwn(REGIONS, name) && !attributes.bytes(ATTR.PORT_INDEX)) {
    return name as Region;
  }
  if (unknown === undefined) throw new IcefsError("EINVAL", "no such region");
  throw new ExtackError("EINVAL", name === undefined ? "No region name provided" : unknown);
}

function show({ hw, snapshots }: Driver, request: Request): void {
  for (const region of request.isDump ? Object.keys(REGIONS) as Region[] : [namedRegion(request)]) {
    const ids = snapshots.idsOf(region).map((id) =>
      attribute(ATTR.SNAPSHOT, uintAttribute(ATTR.SNAPSHOT_ID, 4, id))
    );
    request.reply(COMMAND.REGION_GET, [
      stringAttribute(ATTR.REGION_NAME, region),
      uintAttribute(ATTR.REGION_SIZE, 8, regionSize(hw, region)),
      uintAttribute(ATTR.MAX_SNAPSHOTS, 4, REGIONS[region]),
      attribute(ATTR.SNAPSHOTS, ...ids),
    ]);
  }
}

function* create({ hw, snapshots }: Driver, request: Request): Task {
  const region = namedRegion(request, "The requested region does not exist");
  const wanted = request.attributes.uint(ATTR.SNAPSHOT_ID, 4);
  const id = yield* snapshots.take(hw, region, wanted);
  if (wanted !== undefined) return;
  request.reply(COMMAND.REGION_NEW, [
    stringAttribute(ATTR.REGION_NAME, region),
    uintAttribute(ATTR.SNAPSHOT_ID, 4, id),
  ]);
}

function remove({ snapshots }: Driver, request: Request): void {
  snapshots.delete(
    namedRegion(request),
    required(request.attributes.uint(ATTR.SNAPSHOT_ID, 4), "the snapshot"),
  );
}

/** Undefined for a direct read. */
function chosenSnapshot(
  { snapshots }: Driver,
  region: Region,
  { attributes }: Request,
): Uint8Array | undefined {
  const id = attributes.uint(ATTR.SNAPSHOT_ID, 4);
  const direct = attributes.bytes(ATTR.REGION_DIRECT) !== undefined;
  if (id === undefined) {
    if (!direct) throw new ExtackError("EINVAL", "No snapshot id provided");
    if (region === "device-caps") {
      throw new ExtackError("EOPNOTSUPP", "Requested region does not support direct read");
    }
    return undefined;
  }
  if (direct) throw new ExtackError("EINVAL", "Direct region read does not use snapshot");
  const snapshot = snapshots.get(region, id);
  if (!snapshot) throw new ExtackError("EINVAL", "Requested snapshot does not exist");
  return snapshot;
}

function* read(driver: Driver, request: Request): Task {
  const region = namedRegion(request, "Requested region does not exist");
  const snapshot = chosenSnapshot(driver, region, request);
  const address = request.attributes.uint(ATTR.CHUNK_ADDRESS, 8);
  const length = request.attributes.uint(ATTR.CHUNK_LENGTH, 8);
  const ranged = address !== undefined && length !== undefined;
  const end = Math.min(ranged ? address + length : Infinity, regionSize(driver.hw, region));
  let offset = ranged ? address : 0;
  if (offset > end) throw new IcefsError("EINVAL", "the address lies outside the region");
  while (offset < end) {
    const chunks: Uint8Array[] = [];
    for (; offset < end && chunks.length < CHUNKS_IN_MESSAGE; offset += CHUNK_BYTES) {
      const size = Math.min(CHUNK_BYTES, end - offset);
      const data = snapshot?.subarray(offset, offset + size) ??
        (yield* readRegion(driver.hw, { region, offset, target: new Uint8Array(size) }));
      chunks.push(
        attribute(
          ATTR.CHUNK,
          attribute(ATTR.CHUNK_DATA, data),
          uintAttribute(ATTR.CHUNK_ADDRESS, 8, offset),
        ),
      );
    }
    request.reply(COMMAND.REGION_READ, [
      stringAttribute(ATTR.REGION_NAME, region),
      attribute(ATTR.CHUNKS, ...chunks),
    ]);
  }
}

export const regionOperations: Operations = {
  [COMMAND.REGION_GET]: { one: show, dump: show },
  [COMMAND.REGION_NEW]: { one: create },
  [COMMAND.REGION_DEL]: { one: remove },
  [COMMAND.REGION_READ]: { dump: read, needsHandle: true },
};
