/** Receive side scaling: the keys and tables that spread flows over a VSI's queues. */

import { STATUS } from "../../../protocol/descriptor.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  RSS_KEY_BYTES,
  RSS_REQUEST,
  RSS_TABLE,
  RSS_TABLE_BYTES,
} from "../../../protocol/switch/vsi.ts";
import type { Feature, Request, Response, Services } from "../../feature.ts";
import { type Vsi, vsis } from "./vsis.ts";

const TABLE_ENTRY_BITS = 8;

class Rss {
  readonly ofFunction: (Uint8Array | undefined)[] = [];
  readonly global: (Uint8Array | undefined)[] = [];
  readonly #card: Services;

  constructor(card: Services) {
    this.#card = card;
  }

  /** Copies a key or a table from the command's buffer, or into it. */
  transfer(
    { pf, params, buffer }: Request,
    { what, set }: { what: "key" | "table"; set: boolean },
  ): Response {
    const request = RSS_REQUEST.decode(params);
    const vsi = this.#card.use(vsis).of(pf, request.vsi);
    if (!vsi) return { status: STATUS.ENOENT };
    const length = what === "key" ? RSS_KEY_BYTES : RSS_TABLE_BYTES[request.table];
    if (buffer.length !== length) return { status: STATUS.EINVAL };
    const kept = what === "key" ? vsi.rssKey : this.#table(vsi, request);
    if (set) {
      kept.set(buffer);
      this.#card.log.write("sw", "verbose", `PF ${pf}: VSI ${vsi.number} has a new RSS ${what}`);
    } else buffer.set(kept);
    return {};
  }

  #table(vsi: Vsi, { table, globalTable }: { table: number; globalTable: number }): Uint8Array {
    const length = RSS_TABLE_BYTES[table];
    if (table === RSS_TABLE.VSI) return vsi.rssTable ??= new Uint8Array(length);
    if (table === RSS_TABLE.PF) return this.ofFunction[vsi.pf] ??= new Uint8Array(length);
    return this.global[globalTable] ??= new Uint8Array(length);
  }
}

export const rss: Feature<Rss> = {
  create: (card) => new Rss(card),
  capabilities: () => [
    { id: CAP.RSS, number: RSS_TABLE_BYTES[RSS_TABLE.PF], logicalId: TABLE_ENTRY_BITS },
  ],
  commands: {
    set_rss_key: (state, request) => state.transfer(request, { what: "key", set: true }),
    get_rss_key: (state, request) => state.transfer(request, { what: "key", set: false }),
    set_rss_lut: (state, request) => state.transfer(request, { what: "table", set: true }),
    get_rss_lut: (state, request) => state.transfer(request, { what: "table", set: false }),
  },
  resetFunction: ({ ofFunction }, pf) => void (ofFunction[pf] = undefined),
  resetCard: ({ global }) => void (global.length = 0),
};
