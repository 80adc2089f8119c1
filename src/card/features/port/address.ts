/** A port's own MAC address. */

import {
  MAC_ADDRESS_OFFSET,
  MAC_ENTRY,
  MAC_LAN_VALID,
  MAC_READ,
} from "../../../protocol/port/address.ts";
import { type Feature, type Services, stateless } from "../../feature.ts";

export const address: Feature<Services> = {
  create: stateless,
  commands: {
    manage_mac_read({ nvm }, { pf, buffer }) {
      MAC_ENTRY.write(buffer, { port: pf, type: 0 });
      buffer.set(nvm.identity.ports[pf].macAddress, MAC_ADDRESS_OFFSET);
      return {
        params: MAC_READ.encode({ flags: MAC_LAN_VALID, count: 1 }),
        length: MAC_ENTRY.size,
      };
    },
  },
};
