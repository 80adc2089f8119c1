/** Queue contexts and packet descriptors, whose fields do not keep to byte boundaries. */

type Field = readonly [lowestBit: number, width: number];

/** A little-endian structure of bit fields. A value is exact below 2^53. */
export class Bits<K extends string> {
  readonly size: number;
  readonly #fields: Record<K, Field>;

  constructor(size: number, fields: Record<K, Field>) {
    this.size = size;
    this.#fields = fields;
  }

  get(bytes: Uint8Array, name: K, at = 0): number {
    const [lowest, width] = this.#fields[name];
    let value = 0;
    for (let end = lowest + width; end > lowest;) {
      const from = Math.max(lowest, end - 1 & ~7);
      const span = 1 << end - from;
      value = value * span + (bytes[at + (from >> 3)] >> (from & 7) & span - 1);
      end = from;
    }
    return value;
  }

  decode(bytes: Uint8Array, at = 0): Record<K, number> {
    const values = {} as Record<K, number>;
    for (const name in this.#fields) values[name] = this.get(bytes, name, at);
    return values;
  }
}
