/** Small conversions between bytes, text and numbers. */

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** No file that icefs parses may be larger. */
export const MAX_FILE_BYTES = 64 * MIB;

const HEX_DIGITS = "0123456789abcdef";
const encoder = new TextEncoder();
let decoder: TextDecoder | undefined;

const MAX_POOLED_BYTES = 64;
const POOL_BYTES = 2 * KIB;
let pool = new ArrayBuffer(0);
let pooled = 0;

/**
 * Zeros, for a busy path. Deno gives even the smallest array memory of its own, at ten times the
 * cost of a view, so small ones share a buffer here: they do not start where their `buffer` does.
 */
export function newBytes(length: number): Uint8Array {
  if (length > MAX_POOLED_BYTES) return new Uint8Array(length);
  const room = length + 7 & ~7;
  if ((pooled += room) > pool.byteLength) {
    pool = new ArrayBuffer(POOL_BYTES);
    pooled = room;
  }
  return new Uint8Array(pool, pooled - room, length);
}

/** As `slice`, with the memory of {@link newBytes}. All of the range must be there. */
export function copyBytes(bytes: Uint8Array, at: number, length: number): Uint8Array {
  const copy = newBytes(length);
  copy.set(length === bytes.length ? bytes : bytes.subarray(at, at + length));
  return copy;
}

export function utf8(text: string): Uint8Array {
  return encoder.encode(text);
}

/** Leaves out a byte order mark. */
export function fromUtf8(bytes: Uint8Array): string {
  return (decoder ??= new TextDecoder()).decode(bytes);
}

/** The name that a string of the kernel's, with one character for each byte, stands for. */
export function fileName(text: string): string {
  return fromUtf8(fromLatin1(text));
}

/** One character for each byte, as the kernel's C strings have it. */
export function latin1(bytes: Uint8Array): string {
  let text = "";
  for (let i = 0; i < bytes.length; i++) text += String.fromCharCode(bytes[i]);
  return text;
}

/** The text before the first NUL. */
export function cString(bytes: Uint8Array): string {
  let text = "";
  for (let i = 0; bytes[i]; i++) text += String.fromCharCode(bytes[i]);
  return text;
}

/** The inverse of {@link latin1}. */
export function fromLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  setLatin1(bytes, text);
  return bytes;
}

/** Leaves out what does not fit. */
export function setLatin1(bytes: Uint8Array, text: string): void {
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
}

/** Lower-case hexadecimal digits, at least `width` of them. */
export function hex(value: number, width = 1): string {
  return value.toString(16).padStart(width, "0");
}

export function hexBytes(bytes: Uint8Array, separator = ""): string {
  let text = "";
  for (let i = 0; i < bytes.length; i++) {
    text += (i > 0 ? separator : "") + HEX_DIGITS[bytes[i] >> 4] + HEX_DIGITS[bytes[i] & 0xf];
  }
  return text;
}

/** Writes control bytes, non-ASCII bytes and `\` as `\xNN`, as /dev/kmsg does. */
export function escapeBytes(text: string): string {
  return text.replace(/[^ -[\]-~]/g, (c) => `\\x${hex(c.charCodeAt(0), 2)}`);
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function startsWith(bytes: Uint8Array, prefix: ArrayLike<number>, at = 0): boolean {
  for (let i = 0; i < prefix.length; i++) if (bytes[at + i] !== prefix[i]) return false;
  return true;
}

export function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

/** Reads a little-endian unsigned integer; one of 8 bytes is exact below 2^53. */
export function getUint(bytes: Uint8Array, at: number, width: number): number {
  if (width === 2) return bytes[at] + bytes[at + 1] * 256;
  let value = 0;
  for (let i = at + width - 1; i >= at; i--) value = value * 256 + bytes[i];
  return value;
}

/** Writes a little-endian integer, in two's complement if it is negative. */
export function setUint(bytes: Uint8Array, at: number, width: number, value: number): void {
  if (width > 0) bytes[at] = value;
  if (width > 1) bytes[at + 1] = value >> 8;
  if (width > 2) bytes[at + 2] = value >> 16;
  if (width > 3) bytes[at + 3] = value >> 24;
  if (width > 4) setUint(bytes, at + 4, width - 4, Math.floor(value / 2 ** 32));
}

export function uintBytes(width: number, value: number): Uint8Array {
  const bytes = newBytes(width);
  setUint(bytes, 0, width, value);
  return bytes;
}
