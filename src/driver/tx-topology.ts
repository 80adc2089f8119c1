/** Switches the Tx scheduler between 9 and 5 layers, as the flash asks. */

import { OPCODE } from "../protocol/commands.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { CAP } from "../protocol/firmware.ts";
import { TOPOLOGY, TX_TOPOLOGY } from "../protocol/scheduler/topology.ts";
import { IcefsError } from "../base/errors.ts";
import { attempt, onFailure, orElse, sleep, type Task } from "../base/task.ts";
import {
  buffersOf,
  findSection,
  firstSectionType,
  parseDdp,
  SECTION,
  SEGMENT,
} from "../formats/ddp.ts";
import type { Model } from "../formats/models.ts";
import type { Capabilities } from "./capabilities.ts";
import type { Channel } from "./channel.ts";
import { awaitResetEnd, isCardResetting, triggerReset } from "./reset.ts";
import { acquireGlobalLock } from "./resources.ts";

interface Scheduling {
  readonly channel: Channel;
  readonly model: Model;
  readonly functionCaps: Capabilities;
  readonly txLayers: number;
}

function fiveLayerTopology(file: Uint8Array): Uint8Array {
  try {
    const segment = parseDdp(file).find(({ type }) => type === SEGMENT.RUNTIME);
    const first = segment && buffersOf(segment).at(0);
    const section = first && firstSectionType(first) === SECTION.FIVE_LAYER_TOPOLOGY &&
      findSection([first], SECTION.FIVE_LAYER_TOPOLOGY);
    if (section) return section;
  } catch (error) {
    if (!(error instanceof IcefsError)) throw error;
  }
  throw new IcefsError("EIO", "the DDP package has no 5-layer topology");
}

/**
 * Unless this throws or returns "unchanged", the card has been reset and the caller must set the
 * hardware up again. The reset follows a refusal too: nothing else frees the global lock without
 * telling firmware that the card is configured.
 */
export function* applyTopology(
  { channel, model, functionCaps, txLayers }: Scheduling,
  file: Uint8Array,
): Task<"unchanged" | "applied" | "refused"> {
  if (functionCaps.get(CAP.TX_TOPOLOGY) !== 1) {
    throw new IcefsError("EOPNOTSUPP", "firmware has one topology");
  }
  const reply = yield* onFailure(
    channel.send(OPCODE.get_tx_topo, {
      params: TX_TOPOLOGY.encode({ getFlags: TOPOLOGY.GET_RAM }),
      buffer: new Uint8Array(MAX_BUFFER_BYTES),
      outbound: model.family !== "e825c",
    }),
    ({ message }) => new IcefsError("EIO", message),
  );
  const flags = TX_TOPOLOGY.get(reply, "setFlags");
  const wanted = flags & TOPOLOGY.LOAD_NEW ? 5 : 9;
  if (wanted === txLayers) return "unchanged";
  if (flags & TOPOLOGY.ISSUED) {
    yield* sleep(2000);
    return "unchanged";
  }

  const buffer = wanted === 5 ? fiveLayerTopology(file) : undefined;
  if (!(yield* orElse(acquireGlobalLock(channel), false))) {
    throw new IcefsError("EBUSY", "the global lock is not to be had");
  }
  if (isCardResetting(channel.bus)) {
    yield* attempt(awaitResetEnd(channel.bus));
    return "applied";
  }
  const params = TX_TOPOLOGY.encode({
    setFlags: TOPOLOGY.ISSUED | (buffer ? TOPOLOGY.FROM_RAM | TOPOLOGY.LOAD_NEW : 0),
  });
  const result = yield* attempt(
    channel.send(OPCODE.set_tx_topo, { params, buffer, outbound: true }),
  );
  yield* sleep(1000);
  yield* attempt(triggerReset(channel.bus, "corer"));
  return result instanceof IcefsError ? "refused" : "applied";
}
