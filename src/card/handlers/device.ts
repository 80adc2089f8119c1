/** Versions, queue shutdown, locks, capabilities and addresses. */

import { STATUS } from "../../protocol/descriptor.ts";
import {
  ACCESS,
  CAP,
  CAP_UNIFIED_UPDATE,
  CAPABILITY,
  GET_VERSION,
  GLOBAL_LOCK,
  HOLD_MS,
  LIST_CAPS,
  MAC_ADDRESS_OFFSET,
  MAC_ENTRY,
  MAC_LAN_VALID,
  MAC_READ,
  QUEUE_SHUTDOWN,
  RESOURCE,
  RESOURCE_ID,
} from "../../protocol/params.ts";
import { cString } from "../../base/bytes.ts";
import { pendingModules } from "../activation.ts";
import type { Card } from "../card.ts";
import type { Handler, Handlers, Request, Response } from "../handler.ts";
import { MAX_FRAME_BYTES } from "./link.ts";

function requestResource(card: Card, { pf, params }: Request): Response {
  const { id, access, timeoutMs: wantedMs } = RESOURCE.decode(params);
  const global = id === RESOURCE_ID.GLOBAL_CONFIG;
  const write = access === ACCESS.WRITE;
  if ((!global && id !== RESOURCE_ID.NVM) || (!write && access !== ACCESS.READ)) {
    return { status: STATUS.EINVAL };
  }
  const reply = (timeoutMs: number, globalStatus: number): Uint8Array =>
    RESOURCE.encode({ id, access, timeoutMs, globalStatus: global ? globalStatus : 0 });

  if (global && card.pipeline.configured) return { params: reply(0, GLOBAL_LOCK.DONE) };
  const lock = global ? card.globalLock : card.nvmLock;
  const remainingMs = lock.remainingMs();
  if (remainingMs > 0) {
    return { status: STATUS.EBUSY, params: reply(remainingMs, GLOBAL_LOCK.IN_PROGRESS) };
  }
  const limitMs = global ? HOLD_MS.GLOBAL_CONFIG : write ? HOLD_MS.NVM_WRITE : HOLD_MS.NVM_READ;
  const holdMs = Math.min(wantedMs || limitMs, limitMs);
  lock.grant(pf, { write, holdMs });
  if (global) card.pipeline.beginConfiguration();
  return { params: reply(holdMs, GLOBAL_LOCK.GRANTED) };
}

function releaseResource(card: Card, { pf, params }: Request): Response {
  const id = RESOURCE.get(params, "id");
  if (id === RESOURCE_ID.NVM) card.nvmLock.release(pf);
  else if (id !== RESOURCE_ID.GLOBAL_CONFIG) return { status: STATUS.EINVAL };
  else if (card.globalLock.isHeldBy(pf)) {
    card.pipeline.endConfiguration();
    card.globalLock.release(pf);
  }
  return {};
}

const listCapabilities: Handler = {
  buffer: "fill",
  run(card, { buffer }) {
    const capabilities = [
      [CAP.VALID_FUNCTIONS, 2 ** card.functions.length - 1],
      [CAP.MAX_MTU, MAX_FRAME_BYTES],
      ...pendingModules(card.flash).map((module) => [module.pendingCapability, 1]),
      [CAP.PCIE_RESET_AVOIDANCE, 1],
      [CAP.RESET_RESTRICT, 1],
      [CAP.NVM_MGMT, CAP_UNIFIED_UPDATE],
      [CAP.TX_TOPOLOGY, 1],
    ];
    const params = LIST_CAPS.encode({ count: capabilities.length });
    const length = capabilities.length * CAPABILITY.size;
    if (length > buffer.length) return { status: STATUS.ENOMEM, params };
    capabilities.forEach(([id, number], i) =>
      buffer.set(CAPABILITY.encode({ id, major: 1, number }), i * CAPABILITY.size)
    );
    return { params, length };
  },
};

export const deviceHandlers: Handlers = {
  get_ver: {
    run(card, { pf }) {
      card.functions[pf].hasDriver = true;
      const { magic: _magic, resetLevel: _level, ...version } = card.running;
      return { params: GET_VERSION.encode(version) };
    },
  },
  driver_ver: {
    buffer: "read",
    run(card, { pf, buffer }) {
      card.log.write("general", "normal", `PF ${pf}: driver ${cString(buffer)}`);
      return {};
    },
  },
  q_shutdown: {
    run(card, { pf, params }) {
      card.releaseLocks(pf);
      card.log.forget(pf);
      if (QUEUE_SHUTDOWN.get(params, "unloading") & 1) {
        card.functions[pf].hasDriver = false;
        if (!card.functions.some(({ hasDriver }) => hasDriver)) card.pipeline.unload();
      }
      return {};
    },
  },
  req_res: { run: requestResource },
  release_res: { run: releaseResource },
  list_dev_caps: listCapabilities,
  list_func_caps: listCapabilities,
  manage_mac_read: {
    buffer: "fill",
    minBytes: MAC_ENTRY.size,
    run({ serialNumber }, { pf, buffer }) {
      // The serial number is the first port's address with ff-ff in the middle.
      const address = [...serialNumber.subarray(0, 3), ...serialNumber.subarray(5)];
      address[5] += pf;
      MAC_ENTRY.write(buffer, { port: pf, type: 0 });
      buffer.set(address, MAC_ADDRESS_OFFSET);
      return {
        params: MAC_READ.encode({ flags: MAC_LAN_VALID, count: 1 }),
        length: MAC_ENTRY.size,
      };
    },
  },
  // The model has no filters and no boot agent, so these two find nothing to clear.
  clear_pf_cfg: { run: () => ({}) },
  clear_pxe_mode: { run: () => ({}) },
};
