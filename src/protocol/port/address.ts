/** A port's own MAC address. */

import { Layout } from "../../base/layout.ts";
import type { Commands } from "../command.ts";

export const MAC_READ = new Layout(16, { flags: [0, 2], count: [4, 1] });
export const MAC_ENTRY = new Layout(8, { port: [0, 1], type: [1, 1] });
export const MAC_ADDRESS_OFFSET = 2;
export const MAC_LAN_VALID = 0x10;
export const MAC_WAKE_VALID = 0x80;
export const MAC_TYPE = { LAN: 0, WAKE: 1 } as const;
export const MAC_WRITE = new Layout(16, { flags: [1, 1] });
export const MAC_WRITE_FLAG = { KEEP_AT_PF_RESET: 0x02, WAKE_TOO: 0x40 } as const;
export const MAC_BYTES = 6;

export const ADDRESS_COMMANDS = {
  manage_mac_read: {
    opcode: 0x0107,
    buffer: "fill",
    minBytes: MAC_ENTRY.size,
    meaning: "reading the port's MAC address",
    sentBy: "a probe",
    failure: "the driver does not come up",
  },
  manage_mac_write: {
    opcode: 0x0108,
    meaning: "telling firmware the port's new MAC address",
    sentBy: "ip link set address, and an unbind with wake-on-LAN",
    failure: "a message; the address is changed all the same",
  },
} satisfies Commands;
