/** Loading a DDP package. */

import { Layout } from "../base/layout.ts";
import { DDP_BUFFER_BYTES } from "../formats/ddp.ts";
import type { Commands } from "./command.ts";

export const DOWNLOAD_PACKAGE = new Layout(16, { last: [0, 1] });
export const PACKAGE_LIST_HEADER = new Layout(4, { count: [0, 4] });
/** Up to four of these follow; the first 36 bytes are the DDP metadata. */
export const PACKAGE_INFO = new Layout(40, {
  inNvm: [36, 1],
  active: [37, 1],
  activeAtBoot: [38, 1],
});
export const PACKAGE_LIST_BYTES = PACKAGE_LIST_HEADER.size + 4 * PACKAGE_INFO.size;

export const DDP_COMMANDS = {
  download_pkg: {
    opcode: 0x0c40,
    buffer: "read",
    minBytes: DDP_BUFFER_BYTES,
    underGlobalLock: true,
    meaning: "loading the DDP package",
    sentBy: "the first function's probe, and its rebuild after a reset of the card",
    failure: "the function is in safe mode",
  },
  get_pkg_info_list: {
    opcode: 0x0c43,
    buffer: "fill",
    minBytes: PACKAGE_LIST_BYTES,
    underGlobalLock: true,
    meaning: "asking which DDP package is loaded",
    sentBy: "a probe, and the rebuild after a reset of the card",
    failure: "the function is in safe mode",
  },
} satisfies Commands;
