/** Finds the profile that a driver has given a VSI for a kind of frame, in the package's tables. */

import { getUint } from "../../../base/bytes.ts";
import { FIELD, HEADER, TABLE } from "../../../formats/ddp-tables.ts";
import { REGISTER_BYTES } from "../../../protocol/bus.ts";
import {
  FIELD_CHOICE,
  FIELD_REGISTER_STRIDE,
  MASK_REGISTER,
  MASK_SHIFT,
  MASKS,
  TCAM_ENTRY,
} from "../../../protocol/switch/profiles.ts";
import { RESOURCE_TYPE } from "../../../protocol/switch/setup.ts";
import type { Services } from "../../feature.ts";
import type { Frame } from "./packets/frame.ts";
import { pipeline } from "./pipeline.ts";
import { resources } from "./resources.ts";
import type { Vsi } from "./vsis.ts";

const WHOLE_WORD = 0xffff;

/** Flow director and RSS each have their own tables, of the same form. */
const STAGES = {
  filter: {
    packetGroups: TABLE.FILTER_PACKET_GROUPS,
    vsiGroups: TABLE.FILTER_VSI_GROUPS,
    tcam: TABLE.FILTER_TCAM,
    pool: RESOURCE_TYPE.FILTER_TCAM,
    vectors: TABLE.FILTER_FIELDS,
    masks: MASK_REGISTER.GLQF_FDMASK,
    chosenMasks: MASK_REGISTER.GLQF_FDMASK_SEL,
  },
  hash: {
    packetGroups: TABLE.HASH_PACKET_GROUPS,
    vsiGroups: TABLE.HASH_VSI_GROUPS,
    tcam: TABLE.HASH_TCAM,
    pool: RESOURCE_TYPE.HASH_TCAM,
    vectors: TABLE.HASH_FIELDS,
    masks: MASK_REGISTER.GLQF_HMASK,
    chosenMasks: MASK_REGISTER.GLQF_HMASK_SEL,
  },
};

const KEYS = {
  packetGroup: { ifZero: "packetGroupIfZero", ifOne: "packetGroupIfOne", all: 0xff },
  vsiGroup: { ifZero: "vsiGroupIfZero", ifOne: "vsiGroupIfOne", all: 0xffff },
  flags: { ifZero: "flagsIfZero", ifOne: "flagsIfOne", all: 0xffff },
} as const;

interface Question {
  readonly stage: keyof typeof STAGES;
  readonly vsi: Vsi;
  readonly frame: Frame;
}

interface Profile {
  readonly id: number;
  /** The places in its field vector that pick a word out of the frame, in rising order. */
  readonly places: readonly number[];
  /** With the mask of `place`; none if the frame lacks that header. */
  word(place: number, from?: number): number | undefined;
  /** The byte for a place, in one of `FIELD_REGISTER`. */
  choice(register: number, place: number): number;
}

/** Each bit of a TCAM's key says apart whether it matches a zero and whether a one. */
function matches(entry: Uint8Array, key: keyof typeof KEYS, value: number): boolean {
  const { ifZero, ifOne, all } = KEYS[key];
  return (value & TCAM_ENTRY.get(entry, ifOne) | ~value & TCAM_ENTRY.get(entry, ifZero)) === all;
}

function profileId(
  { use }: Services,
  { stage, vsi: { pf, number }, frame }: Question,
): number | undefined {
  const { packetGroups, vsiGroups, tcam, pool } = STAGES[stage];
  const tables = use(pipeline);
  const packetGroup = tables.entry(packetGroups, frame.packetType)?.[0] ?? 0;
  const group = tables.entry(vsiGroups, number);
  const vsiGroup = group ? getUint(group, 0, group.length) : 0;
  for (const [id, entry] of tables.table(tcam, pf)) {
    if (
      matches(entry, "packetGroup", packetGroup) && matches(entry, "vsiGroup", vsiGroup) &&
      matches(entry, "flags", 0) && use(resources).isTaken(pf, { type: pool, id })
    ) return TCAM_ENTRY.get(entry, "profile");
  }
}

export function profileFor(card: Services, question: Question): Profile | undefined {
  const { stage, vsi: { pf }, frame } = question;
  const { vectors, masks, chosenMasks } = STAGES[stage];
  const id = profileId(card, question) ?? -1;
  const vector = card.use(pipeline).entry(vectors, id, pf);
  if (!vector) return undefined;

  const owner = card.functions[pf];
  const maskAt: number[] = [];
  for (let i = 0, chosen = owner.stored(chosenMasks, id); i < MASKS; i++) {
    const mask = chosen >> i & 1 ? owner.stored(masks, i) : undefined;
    if (mask !== undefined) maskAt[mask & FIELD_CHOICE.INDEX] = mask >>> MASK_SHIFT;
  }
  const places = [];
  for (let place = 0; place < vector.length / FIELD.size; place++) {
    if (FIELD.get(vector, "header", place * FIELD.size) !== HEADER.METADATA) places.push(place);
  }
  return {
    id,
    places,
    word(place, from = place) {
      const word = frame.field(FIELD.decode(vector, from * FIELD.size));
      return word && word & (maskAt[place] ?? WHOLE_WORD);
    },
    choice(register, place) {
      const row = register + Math.floor(place / REGISTER_BYTES) * FIELD_REGISTER_STRIDE;
      return owner.stored(row, id) >> place % REGISTER_BYTES * 8 & 0xff;
    },
  };
}
