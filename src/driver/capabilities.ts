import { OPCODE } from "../protocol/commands.ts";
import { MAX_BUFFER_BYTES } from "../protocol/descriptor.ts";
import { CAP, CAPABILITY, LIST_CAPS } from "../protocol/firmware.ts";
import type { Task } from "../base/task.ts";
import { type Module, MODULES } from "../formats/flash/shadow-ram.ts";
import type { Channel } from "./channel.ts";

/** Each capability's number, by its id. */
export type Capabilities = ReadonlyMap<number, number>;

export function* discoverCapabilities(
  channel: Channel,
  of: "device" | "function",
): Task<Capabilities> {
  const opcode = of === "device" ? OPCODE.list_dev_caps : OPCODE.list_func_caps;
  const { params, buffer } = yield* channel.fetch(opcode, MAX_BUFFER_BYTES);
  const count = Math.min(LIST_CAPS.get(params, "count"), MAX_BUFFER_BYTES / CAPABILITY.size);
  const capabilities = new Map<number, number>();
  for (let at = 0; at < count * CAPABILITY.size; at += CAPABILITY.size) {
    capabilities.set(CAPABILITY.get(buffer, "id", at), CAPABILITY.get(buffer, "number", at));
  }
  return capabilities;
}

/** The driver gives up RDMA on a card with more than four. */
export function hasManyFunctions(deviceCaps: Capabilities): boolean {
  return (deviceCaps.get(CAP.VALID_FUNCTIONS) ?? 0).toString(2).replaceAll("0", "").length > 4;
}

/** The rest stay forgotten until a reset has the driver ask again. */
export function keptInSafeMode(capabilities: Capabilities): Capabilities {
  const kept: number[] = [CAP.VALID_FUNCTIONS, CAP.MAX_MTU, CAP.NVM_MGMT];
  return new Map([...capabilities].filter(([id]) => kept.includes(id)));
}

/** Asks firmware which modules have an update that waits for a reset. */
export function* discoverPending(channel: Channel): Task<Module[]> {
  const capabilities = yield* discoverCapabilities(channel, "device");
  return MODULES.filter((module) => capabilities.has(module.pendingCapability));
}
