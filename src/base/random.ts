/** A source of whole numbers from 0 up to, and not including, `limit`. */
export type Random = (limit: number) => number;

/** The same seed always gives the same numbers: a Weyl sequence through an avalanche mix. */
export function seededRandom(seed: number): Random {
  let state = seed | 0;
  return (limit) => {
    let mixed = state = (state + 0x9e3779b9) | 0;
    mixed = Math.imul(mixed ^ mixed >>> 16, 0x85ebca6b);
    mixed = Math.imul(mixed ^ mixed >>> 13, 0xc2b2ae35);
    return Math.floor(((mixed ^ mixed >>> 16) >>> 0) / 2 ** 32 * limit);
  };
}
