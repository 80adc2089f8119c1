/** `devlink region show`, `new`, `dump`, `read` and `del`. */

import { required } from "../../../base/errors.ts";
import type { Task } from "../../../base/task.ts";
import type { Devlink } from "../../../driver/devlink/instance.ts";
import type { RegionName } from "../../../driver/devlink/regions.ts";
import { ATTR, COMMAND } from "../../../netlink/devlink.ts";
import { attribute, stringAttribute, uintAttribute } from "../../../netlink/messages.ts";
import type { Request } from "../netlink/family.ts";
import type { Operations } from "./request.ts";

/** As many as fit the 4 KiB that libmnl receives into. */
const CHUNKS_IN_MESSAGE = 14;

function named({ attributes }: Request): RegionName {
  return {
    name: attributes.string(ATTR.REGION_NAME),
    ofPort: attributes.bytes(ATTR.PORT_INDEX) !== undefined,
  };
}

export function encodeSnapshot(region: string, id: number): Uint8Array[] {
  return [stringAttribute(ATTR.REGION_NAME, region), uintAttribute(ATTR.SNAPSHOT_ID, 4, id)];
}

export function encodeSize({ name, bytes }: { name: string; bytes: number }): Uint8Array[] {
  return [stringAttribute(ATTR.REGION_NAME, name), uintAttribute(ATTR.REGION_SIZE, 8, bytes)];
}

function show({ regions }: Devlink, request: Request): void {
  for (const region of request.isDump ? regions.all : [regions.get(named(request))]) {
    const ids = region.snapshots.map((id) =>
      attribute(ATTR.SNAPSHOT, uintAttribute(ATTR.SNAPSHOT_ID, 4, id))
    );
    request.reply(COMMAND.REGION_GET, [
      ...encodeSize(region),
      uintAttribute(ATTR.MAX_SNAPSHOTS, 4, region.maxSnapshots),
      attribute(ATTR.SNAPSHOTS, ...ids),
    ]);
  }
}

function* create({ regions }: Devlink, request: Request): Task {
  const region = named(request);
  const wanted = request.attributes.uint(ATTR.SNAPSHOT_ID, 4);
  const id = yield* regions.takeSnapshot(region, wanted);
  if (wanted === undefined) request.reply(COMMAND.REGION_NEW, encodeSnapshot(region.name!, id));
}

function remove({ regions }: Devlink, request: Request): void {
  const id = required(request.attributes.uint(ATTR.SNAPSHOT_ID, 4), "the snapshot");
  regions.deleteSnapshot(named(request), id);
}

function* read({ regions }: Devlink, request: Request): Task {
  const { attributes, reply } = request;
  const region = named(request);
  const address = attributes.uint(ATTR.CHUNK_ADDRESS, 8);
  const length = attributes.uint(ATTR.CHUNK_LENGTH, 8);
  const chunks: Uint8Array[] = [];
  const sendChunks = (): void =>
    reply(COMMAND.REGION_READ, [
      stringAttribute(ATTR.REGION_NAME, region.name!),
      attribute(ATTR.CHUNKS, ...chunks.splice(0)),
    ]);
  yield* regions.read({
    ...region,
    snapshot: attributes.uint(ATTR.SNAPSHOT_ID, 4),
    direct: attributes.bytes(ATTR.REGION_DIRECT) !== undefined,
    range: address === undefined || length === undefined ? undefined : { address, length },
  }, (at, data) => {
    const parts = [attribute(ATTR.CHUNK_DATA, data), uintAttribute(ATTR.CHUNK_ADDRESS, 8, at)];
    if (chunks.push(attribute(ATTR.CHUNK, ...parts)) === CHUNKS_IN_MESSAGE) sendChunks();
  });
  if (chunks.length > 0) sendChunks();
}

export const regionOperations: Operations = {
  [COMMAND.REGION_GET]: { one: show, dump: show },
  [COMMAND.REGION_NEW]: { one: create },
  [COMMAND.REGION_DEL]: { one: remove },
  [COMMAND.REGION_READ]: { dump: read, needsHandle: true },
};
