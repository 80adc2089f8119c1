/** The lists of VSIs, queues or resources with which some of the switch's buffers end. */

import { getUint, setUint } from "../../base/bytes.ts";

export const ID_BYTES = 2;

/** None unless all of them are there. */
export function readIds(bytes: Uint8Array, at: number, count: number): number[] | undefined {
  if (!(at + count * ID_BYTES <= bytes.length)) return undefined;
  return Array.from({ length: count }, (_, i) => getUint(bytes, at + i * ID_BYTES, ID_BYTES));
}

export function writeIds(bytes: Uint8Array, at: number, ids: readonly number[]): void {
  ids.forEach((id, i) => setUint(bytes, at + i * ID_BYTES, ID_BYTES, id));
}
