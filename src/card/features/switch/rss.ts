/** Receive side scaling: the keys and tables that spread flows over a VSI's queues. */

import { concat, newBytes } from "../../../base/bytes.ts";
import { STATUS } from "../../../protocol/descriptor.ts";
import { CAP } from "../../../protocol/firmware.ts";
import { FIELD_CHOICE, FIELD_REGISTER } from "../../../protocol/switch/profiles.ts";
import {
  RSS_KEY_BYTES,
  RSS_REQUEST,
  RSS_TABLE,
  RSS_TABLE_BYTES,
  SYMMETRIC_TOEPLITZ,
} from "../../../protocol/switch/vsi.ts";
import {
  type Feature,
  INVALID,
  type Request,
  type Response,
  type Services,
} from "../../feature.ts";
import { addressesOf, type Frame, setWord, word } from "./packets/frame.ts";
import { profileFor } from "./profiles.ts";
import { type Vsi, vsis } from "./vsis.ts";

const TABLE_ENTRY_BITS = 8;
const PORTS_BYTES = 4;
/** A VSI's settings number the tables in another way than the commands do. */
const TABLE_IN_USE = [RSS_TABLE.VSI, RSS_TABLE.VSI, RSS_TABLE.PF, RSS_TABLE.GLOBAL];

function toeplitz(key: Uint8Array, input: Uint8Array): number {
  let hash = 0;
  let window = word(key, 0) << 16 | word(key, 2);
  for (let i = 0; i < input.length; i++) {
    for (let bit = 7; bit >= 0; bit--) {
      if (input[i] >> bit & 1) hash ^= window;
      window = window << 1 | key[i + 4] >> bit & 1;
    }
  }
  return hash >>> 0;
}

/** What is hashed unless a driver has chosen otherwise. */
function addressesAndPorts({ bytes, ip }: Frame): Uint8Array | undefined {
  if (!ip) return undefined;
  const hasPorts = ip.transport === "TCP" || ip.transport === "UDP" || ip.transport === "SCTP";
  const ports = bytes.subarray(ip.transportAt, ip.transportAt + (hasPorts ? PORTS_BYTES : 0));
  return concat([addressesOf(bytes, ip), ports]);
}

/** The words of the VSI's profile for such a frame, which are hashed from the last place down. */
function chosenWords(card: Services, vsi: Vsi, frame: Frame): Uint8Array | undefined {
  const profile = profileFor(card, { stage: "hash", vsi, frame });
  if (!profile) return undefined;
  const isSymmetric = vsi.settings.hashFunction === SYMMETRIC_TOEPLITZ;
  const input = newBytes(2 * profile.places.length);
  let at = input.length;
  for (const place of profile.places) {
    const own = profile.word(place);
    const partner = isSymmetric ? profile.choice(FIELD_REGISTER.GLQF_HSYMM, place) : 0;
    const other = partner & FIELD_CHOICE.VALID ? profile.word(partner & FIELD_CHOICE.INDEX) : 0;
    if (own === undefined || other === undefined) return undefined;
    setWord(input, at -= 2, own ^ other);
  }
  return input;
}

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
    if (buffer.length !== length) return INVALID;
    const kept = what === "key" ? vsi.rssKey : this.#table(vsi, request);
    if (set) {
      kept.set(buffer);
      this.#card.log.write("sw", "verbose", `PF ${pf}: VSI ${vsi.number} has a new RSS ${what}`);
    } else buffer.set(kept);
    return {};
  }

  /** Which of its VSI's queues a frame goes to, and the hash that chose it. */
  spread(vsi: Vsi, frame: Frame): { offset: number; hash?: number } {
    const { rssTable, globalTable, queueOffset, queueOrder } = vsi.settings;
    const input = chosenWords(this.#card, vsi, frame) ?? addressesAndPorts(frame);
    if (!input) return { offset: queueOffset };
    const hash = toeplitz(vsi.rssKey, input);
    const table = this.#table(vsi, { table: TABLE_IN_USE[rssTable], globalTable });
    return { hash, offset: queueOffset + table[hash % table.length] % 2 ** queueOrder };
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
