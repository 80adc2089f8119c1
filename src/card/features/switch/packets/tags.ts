/** The VLAN tags that a VSI adds to the frames that it sends, and takes out of those that it gets. */

import { concat } from "../../../../base/bytes.ts";
import type { Vsi } from "../vsis.ts";
import { ETHERNET, type Frame, setWord, TAG, TAG_TYPES, typeAt, word } from "./frame.ts";
import type { Packet } from "./offloads.ts";

/** By a VSI's way of stripping: the bits of a tag that the driver is shown. With 3, the tag stays. */
const SHOWN_BITS = [0xffff, 0xe000, 0];
const ONLY_UNTAGGED = 1;

function withTag(frame: Uint8Array, type: number, control: number): Uint8Array {
  const tag = new Uint8Array(TAG.BYTES);
  setWord(tag, 0, type);
  setWord(tag, 2, control);
  return concat([frame.subarray(0, ETHERNET.TYPE_AT), tag, frame.subarray(ETHERNET.TYPE_AT)]);
}

/** None if the VSI may not send such a frame. */
export function addTags(
  frame: Uint8Array,
  { settings }: Vsi,
  { data, context }: Packet,
): Uint8Array | undefined {
  if (data.insertsTag) frame = withTag(frame, TAG.CUSTOMER, data.tag);
  const isTagged = word(frame, ETHERNET.TYPE_AT) === TAG.CUSTOMER;
  if (isTagged && settings.innerAccepts === ONLY_UNTAGGED) return undefined;
  if (settings.insertsInner) frame = withTag(frame, TAG.CUSTOMER, settings.innerPortVlan);
  const outerType = TAG_TYPES[settings.outerTagType];
  if (!outerType) return frame;
  if (settings.insertsOuter) return withTag(frame, outerType, settings.outerPortVlan);
  const wanted = context?.insertsOuterTag && !settings.ignoresOuterTag;
  return wanted ? withTag(frame, outerType, context.outerTag) : frame;
}

/** A frame as a driver gets it, with the tags that it is told of apart. */
interface Stripped {
  bytes: Uint8Array;
  outer?: number;
  inner?: number;
}

export function stripTags(frame: Frame, { settings }: Vsi, hasDoubleVlan: boolean): Stripped {
  const result: Stripped = { bytes: frame.bytes };
  const strip = (which: "outer" | "inner", index: number, type: number, way: number): void => {
    const at = typeAt(index);
    const { bytes } = result;
    if (index >= frame.tags || word(bytes, at) !== type || way >= SHOWN_BITS.length) return;
    if (SHOWN_BITS[way]) result[which] = word(bytes, at + 2) & SHOWN_BITS[way];
    result.bytes = concat([bytes.subarray(0, at), bytes.subarray(at + TAG.BYTES)]);
  };
  // In double VLAN mode a lone tag is an outer one.
  strip("inner", Number(hasDoubleVlan), TAG.CUSTOMER, settings.innerStripping);
  if (hasDoubleVlan) strip("outer", 0, TAG_TYPES[settings.outerTagType], settings.outerStripping);
  return result;
}
