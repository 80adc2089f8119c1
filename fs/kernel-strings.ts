/** The kernel's parsers for what is written to a file, with all that they let through. */

/** 0xA0 counts as one. */
function isBlank(byte: number): boolean {
  return (byte >= 0x09 && byte <= 0x0d) || byte === 0x20 || byte === 0xa0;
}

/** `sscanf("%s")`: undefined only if the very first byte ends the string. */
export function firstWord(data: Uint8Array): string | undefined {
  if (!data[0]) return undefined;
  let at = 0;
  let word = "";
  while (isBlank(data[at])) at++;
  while (data[at] && !isBlank(data[at])) word += String.fromCharCode(data[at++]);
  return word;
}

/** `kstrtol` with base 0: a leading 0x is hexadecimal, and a leading 0 octal. */
export function parseInteger(word: string): number | undefined {
  const match = /^([+-]?)(?:0x([\da-f]+)|(0[0-7]*)|([1-9]\d*))$/i.exec(word);
  if (!match) return undefined;
  const [, sign, hexadecimal, octal, decimal] = match;
  const value = hexadecimal
    ? parseInt(hexadecimal, 16)
    : octal
    ? parseInt(octal, 8)
    : Number(decimal);
  return sign === "-" ? 0 - value : value;
}

/** `kstrtobool`, which looks at one letter, or at two after an "o". */
export function parseBoolean(word: string): boolean | undefined {
  if (/^([1ty]|on)/i.test(word)) return true;
  return /^([0fn]|of)/i.test(word) ? false : undefined;
}
