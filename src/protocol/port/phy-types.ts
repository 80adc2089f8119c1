/** The kinds of Ethernet that a PHY can speak. Firmware names a set of them by 128 bits. */

/** `active` is a cable with its optics built in, and `chip` a wire to another chip on the board. */
export type Medium =
  | "base-t"
  | "sgmii"
  | "short"
  | "long"
  | "copper"
  | "backplane"
  | "active"
  | "chip";

export interface PhyType {
  readonly index: number;
  readonly bit: bigint;
  readonly mbps: number;
  readonly medium: Medium;
  readonly lanes: number;
}

/** In the order of their bits: a speed, a number of lanes, and the media that have both. */
const ROWS: readonly [mbps: number, lanes: number, media: string][] = [
  [100, 1, "base-t sgmii"],
  [1000, 1, "base-t short long backplane sgmii"],
  [2500, 1, "base-t chip backplane"],
  [5000, 1, "base-t backplane"],
  [10_000, 1, "base-t copper short long backplane active chip"],
  [25_000, 1, "base-t copper copper copper short long backplane backplane backplane active chip"],
  [40_000, 4, "copper short long backplane active chip"],
  [50_000, 2, "copper short long backplane active chip active chip"],
  [50_000, 1, "copper short long long backplane active chip"],
  [100_000, 4, "copper short long backplane active chip active chip copper backplane"],
  [100_000, 2, "copper short long backplane active chip active chip"],
  [200_000, 4, "copper short long long long backplane active chip"],
];

const PHY_TYPES: PhyType[] = [];
for (const [mbps, lanes, media] of ROWS) {
  for (const medium of media.split(" ") as Medium[]) {
    const index = PHY_TYPES.length;
    PHY_TYPES.push({ index, bit: 1n << BigInt(index), mbps, medium, lanes });
  }
}

export function typesWhere(test: (type: PhyType) => boolean): bigint {
  return PHY_TYPES.reduce((set, type) => test(type) ? set | type.bit : set, 0n);
}

export function typesIn(set: bigint): PhyType[] {
  return PHY_TYPES.filter(({ bit }) => set & bit);
}

/** The first, which in a link's data is the only one. */
export function typeIn(set: bigint): PhyType | undefined {
  return set ? PHY_TYPES[(set & -set).toString(2).length - 1] : undefined;
}

export function readTypes(bytes: Uint8Array, at: number): bigint {
  const view = new DataView(bytes.buffer, bytes.byteOffset + at);
  return view.getBigUint64(8, true) << 64n | view.getBigUint64(0, true);
}

export function writeTypes(bytes: Uint8Array, at: number, set: bigint): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset + at);
  view.setBigUint64(0, set, true);
  view.setBigUint64(8, set >> 64n, true);
}
