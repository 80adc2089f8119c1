/** The switch's virtual station interfaces: one for each netdev or VF, with its settings. */

import { STATUS } from "../../../protocol/descriptor.ts";
import { CAP } from "../../../protocol/firmware.ts";
import {
  CARD_VSIS,
  RSS_KEY_BYTES,
  VSI_OF_VF,
  VSI_PROPERTIES,
  VSI_REPLY,
  VSI_REQUEST,
  VSI_SECTIONS,
} from "../../../protocol/switch/vsi.ts";
import { type Feature, type Request, type Response, type Services, share } from "../../feature.ts";

/** For each port, firmware keeps the lowest numbers, and two more wait for the port's driver. */
const FIRMWARE_VSIS = 3;
const RESERVED_VSIS = 2;

export interface Vsi {
  readonly number: number;
  readonly pf: number;
  /** Counted over the whole card. */
  readonly vf?: number;
  readonly properties: Uint8Array;
  /** `properties`, decoded. */
  settings: ReturnType<typeof VSI_PROPERTIES.decode>;
  readonly rssKey: Uint8Array;
  rssTable?: Uint8Array;
}

/** The first VSI that a function's driver adds, which is its netdev's. */
export function mainVsiNumber({ functions }: Services, pf: number): number {
  return functions.length * FIRMWARE_VSIS + pf * RESERVED_VSIS;
}

class Vsis {
  readonly all = new Map<number, Vsi>();
  readonly #card: Services;

  constructor(card: Services) {
    this.#card = card;
  }

  /** None unless it is that function's. */
  of(pf: number, number: number): Vsi | undefined {
    const vsi = this.all.get(number);
    return vsi?.pf === pf ? vsi : undefined;
  }

  add({ pf, params, buffer }: Request): Response {
    const wanted = VSI_REQUEST.decode(params);
    const vf = wanted.type === VSI_OF_VF ? wanted.vf : undefined;
    const free = this.#freeNumbers(pf, { reserved: vf === undefined });
    const number = wanted.hasNumber ? free.find((one) => one === wanted.number) : free[0];
    if (number === undefined) return { status: wanted.hasNumber ? STATUS.EEXIST : STATUS.ENOSPC };
    const properties = buffer.slice(0, VSI_PROPERTIES.size);
    const settings = VSI_PROPERTIES.decode(properties);
    const vsi = { number, pf, vf, properties, settings, rssKey: new Uint8Array(RSS_KEY_BYTES) };
    this.all.set(number, vsi);
    return this.#done(vsi, vf === undefined ? "added" : `added for VF ${vf}`);
  }

  update({ pf, params, buffer }: Request): Response {
    const vsi = this.of(pf, VSI_REQUEST.get(params, "number"));
    if (!vsi) return { status: STATUS.ENOENT };
    const valid = VSI_PROPERTIES.get(buffer, "validSections");
    for (const [bit, from, to] of VSI_SECTIONS) {
      if (valid >> bit & 1) vsi.properties.set(buffer.subarray(from, to), from);
    }
    vsi.settings = VSI_PROPERTIES.decode(vsi.properties);
    return this.#done(vsi, "updated");
  }

  free({ pf, params }: Request): Response {
    const vsi = this.of(pf, VSI_REQUEST.get(params, "number"));
    if (!vsi) return { status: STATUS.ENOENT };
    this.all.delete(vsi.number);
    return this.#done(vsi, "freed");
  }

  forget(pf: number): void {
    for (const vsi of this.all.values()) if (vsi.pf === pf) this.all.delete(vsi.number);
  }

  /** Reserved ones come first, so that a netdev has the same number after every reset. */
  #freeNumbers(pf: number, { reserved }: { reserved: boolean }): number[] {
    const ports = this.#card.functions.length;
    const range = (first: number, length: number): number[] =>
      Array.from({ length }, (_, i) => first + i);
    const common = ports * (FIRMWARE_VSIS + RESERVED_VSIS);
    return [
      ...range(mainVsiNumber(this.#card, pf), reserved ? RESERVED_VSIS : 0),
      ...range(common, CARD_VSIS - common),
    ].filter((number) => !this.all.has(number));
  }

  #done({ pf, number }: Vsi, what: string): Response {
    this.#card.log.write("sw", "normal", `PF ${pf}: VSI ${number} ${what}`);
    const used = this.all.size + this.#card.functions.length * FIRMWARE_VSIS;
    return { params: VSI_REPLY.encode({ number, used, free: CARD_VSIS - used }) };
  }
}

export const vsis: Feature<Vsis> = {
  create: (card) => new Vsis(card),
  capabilities: (card, pf) => [share(card, { id: CAP.VSI, total: CARD_VSIS, pf })],
  commands: {
    add_vsi: (state, request) => state.add(request),
    update_vsi: (state, request) => state.update(request),
    free_vsi: (state, request) => state.free(request),
  },
  resetFunction: (state, pf) => state.forget(pf),
};
