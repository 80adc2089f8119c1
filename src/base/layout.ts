/** Byte layouts that are declared once and serve both the encoder and the decoder. */

import { getUint, newBytes, setUint } from "./bytes.ts";
import { type Code, IcefsError } from "./errors.ts";

type Field = readonly [offset: number, width: number];

/** The values of a layout's fields. */
export type Values<L> = L extends Layout<infer K> ? Record<K, number> : never;

/** A C structure, whose numbers are little-endian and unsigned. */
export class Layout<K extends string> {
  readonly size: number;
  readonly #fields: Record<K, Field>;

  constructor(size: number, fields: Record<K, Field>) {
    this.size = size;
    this.#fields = fields;
  }

  offsetOf(name: K): number {
    return this.#fields[name][0];
  }

  get(bytes: Uint8Array, name: K, at = 0): number {
    const field = this.#fields[name];
    return getUint(bytes, at + field[0], field[1]);
  }

  /** A view of a field that is no number, such as a text. */
  bytesOf(bytes: Uint8Array, name: K, at = 0): Uint8Array {
    const field = this.#fields[name];
    return bytes.subarray(at + field[0], at + field[0] + field[1]);
  }

  decode(bytes: Uint8Array, at = 0): Record<K, number> {
    const values = {} as Record<K, number>;
    const fields = this.#fields;
    for (const name in fields) {
      const field = fields[name];
      values[name] = getUint(bytes, at + field[0], field[1]);
    }
    return values;
  }

  /** Changes the given fields in place. */
  write(bytes: Uint8Array, values: Partial<Record<K, number>>, at = 0): void {
    for (const name in values) {
      const field = this.#fields[name];
      setUint(bytes, at + field[0], field[1], values[name] ?? 0);
    }
  }

  /** Fields that are left out are zero. */
  encode(values: Partial<Record<K, number>>): Uint8Array {
    const bytes = newBytes(this.size);
    this.write(bytes, values);
    return bytes;
  }
}

/** Walks through bytes from outside, naming the field that does not fit. */
export class Cursor {
  offset: number;
  readonly #bytes: Uint8Array;
  readonly #code: Code;

  constructor(
    bytes: Uint8Array,
    { offset = 0, code = "EINVAL" }: { offset?: number; code?: Code } = {},
  ) {
    this.#bytes = bytes;
    this.offset = offset;
    this.#code = code;
  }

  take(length: number, field: string): Uint8Array {
    if (length < 0 || this.offset + length > this.#bytes.length) {
      throw new IcefsError(
        this.#code,
        `${field} (${length} bytes at offset ${this.offset}) runs past the end at ${this.#bytes.length}`,
      );
    }
    return this.#bytes.subarray(this.offset, this.offset += length);
  }

  uint(width: number, field: string): number {
    return getUint(this.take(width, field), 0, width);
  }

  read<K extends string>(layout: Layout<K>, field: string): Record<K, number> {
    return layout.decode(this.take(layout.size, field));
  }
}
