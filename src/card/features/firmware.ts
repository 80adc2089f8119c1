/** Firmware's version and capabilities, and its knowledge of which functions have a driver. */

import { cString } from "../../base/bytes.ts";
import { STATUS } from "../../protocol/descriptor.ts";
import {
  CAP,
  CAPABILITY,
  GET_VERSION,
  LIST_CAPS,
  PF_FUNC_RID,
  QUEUE_SHUTDOWN,
} from "../../protocol/firmware.ts";
import type { Capability, Feature, Response, Services } from "../feature.ts";
import { ddp } from "./ddp.ts";
import { locks } from "./locks.ts";

interface State {
  readonly card: Pick<Services, "functions" | "log" | "nvm" | "use" | "capabilities">;
  /** Functions, from a driver's first command until it says that it is unloading. */
  readonly driven: Set<number>;
  /** Functions whose boot agent no driver has relieved since power-on. */
  readonly inPxeMode: Set<number>;
}

function list(capabilities: Capability[], buffer: Uint8Array): Response {
  const params = LIST_CAPS.encode({ count: capabilities.length });
  const length = capabilities.length * CAPABILITY.size;
  if (length > buffer.length) return { status: STATUS.ENOMEM, params };
  buffer.fill(0, 0, length);
  capabilities.sort((a, b) => a.id - b.id).forEach(({ id, number, logicalId, physicalId }, i) =>
    CAPABILITY.write(buffer, { id, major: 1, number, logicalId, physicalId }, i * CAPABILITY.size)
  );
  return { params, length };
}

export const firmware: Feature<State> = {
  create: (card) => ({
    card,
    driven: new Set(),
    inPxeMode: new Set(card.functions.keys()),
  }),
  capabilities: ({ functions }) => [
    { id: CAP.VALID_FUNCTIONS, number: 2 ** functions.length - 1 },
    // The ice driver only offers it to another driver, which the guest does not have.
    { id: CAP.RDMA, number: 1 },
  ],
  registers: [{ at: PF_FUNC_RID, read: (_, { pf }) => pf }],
  commands: {
    get_ver({ card, driven }, { pf }) {
      driven.add(pf);
      const { magic: _magic, resetLevel: _level, ...version } = card.nvm.running;
      return { params: GET_VERSION.encode(version) };
    },
    driver_ver({ card }, { pf, buffer }) {
      card.log.write("general", "normal", `PF ${pf}: driver ${cString(buffer)}`);
      return {};
    },
    q_shutdown({ card, driven }, { pf, params }) {
      card.use(locks).releaseAll(pf);
      card.log.forget(pf);
      if (QUEUE_SHUTDOWN.get(params, "unloading") & 1) {
        driven.delete(pf);
        if (driven.size === 0) card.use(ddp).unload();
      }
      return {};
    },
    list_dev_caps: ({ card }, { buffer }) => list(card.capabilities(), buffer),
    list_func_caps: ({ card }, { pf, buffer }) => list(card.capabilities(pf), buffer),
    clear_pxe_mode({ card, inPxeMode }, { pf }) {
      if (inPxeMode.delete(pf)) card.log.write("general", "verbose", `PF ${pf}: PXE mode ended`);
      return {};
    },
  },
  resetCard({ card, driven, inPxeMode }, kind) {
    if (kind !== "power") return;
    driven.clear();
    for (const pf of card.functions.keys()) inPxeMode.add(pf);
  },
};
