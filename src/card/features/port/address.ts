/** A port's own MAC address, and the one that a driver puts in its place. */

import { hexBytes } from "../../../base/bytes.ts";
import {
  MAC_ADDRESS_OFFSET,
  MAC_BYTES,
  MAC_ENTRY,
  MAC_LAN_VALID,
  MAC_READ,
  MAC_TYPE,
  MAC_WAKE_VALID,
  MAC_WRITE,
  MAC_WRITE_FLAG,
} from "../../../protocol/port/address.ts";
import { type Feature, INVALID, type Services } from "../../feature.ts";

const MULTICAST = 0x1;

interface State {
  readonly card: Pick<Services, "nvm" | "log">;
  /** By function, what a driver wrote. */
  readonly local: Map<number, { readonly bytes: Uint8Array; readonly flags: number }>;
}

export const address: Feature<State> = {
  create: (card) => ({ card, local: new Map() }),
  commands: {
    manage_mac_read({ card, local }, { pf, buffer }) {
      const entry = (index: number, type: number, bytes: Uint8Array): void => {
        MAC_ENTRY.write(buffer, { port: pf, type }, index * MAC_ENTRY.size);
        buffer.set(bytes, index * MAC_ENTRY.size + MAC_ADDRESS_OFFSET);
      };
      entry(0, MAC_TYPE.LAN, card.nvm.identity.ports[pf].macAddress);
      const own = local.get(pf);
      const wakes = own && own.flags & MAC_WRITE_FLAG.WAKE_TOO &&
        buffer.length >= 2 * MAC_ENTRY.size;
      if (wakes) entry(1, MAC_TYPE.WAKE, own.bytes);
      const count = wakes ? 2 : 1;
      return {
        params: MAC_READ.encode({ flags: MAC_LAN_VALID | (wakes ? MAC_WAKE_VALID : 0), count }),
        length: count * MAC_ENTRY.size,
      };
    },
    manage_mac_write({ card, local }, { pf, params }) {
      const bytes = params.slice(MAC_ADDRESS_OFFSET, MAC_ADDRESS_OFFSET + MAC_BYTES);
      if (bytes[0] & MULTICAST) return INVALID;
      local.set(pf, { bytes, flags: MAC_WRITE.get(params, "flags") });
      card.log.write("mng", "normal", `port ${pf}: address ${hexBytes(bytes, ":")}`);
      return {};
    },
  },
  resetFunction({ local }, pf) {
    if (!((local.get(pf)?.flags ?? 0) & MAC_WRITE_FLAG.KEEP_AT_PF_RESET)) local.delete(pf);
  },
  resetCard: ({ local }) => local.clear(),
};
