/** The ethtool requests that ice answers and our driver does not, by the option that makes them. */

import { getUint } from "../../../base/bytes.ts";

const COMMANDS: Readonly<Record<string, readonly number[]>> = {
  "-s": [0x02, 0x06, 0x08, 0x4d],
  "-d": [0x04],
  "-r": [0x09],
  "-c": [0x0e],
  "-C": [0x0f],
  "-g": [0x10],
  "-G": [0x11],
  "-A": [0x13],
  "-k or -K": [0x14, 0x15, 0x16, 0x17, 0x18, 0x19, 0x1e, 0x1f, 0x23, 0x24, 0x25, 0x26, 0x2b, 0x2c]
    .concat(0x3a, 0x3b),
  "-t": [0x1a],
  "-p": [0x1c],
  "-S": [0x1d],
  "--show-priv-flags": [0x27, 0x28],
  "-n or -x": [0x29, 0x2d, 0x2e, 0x2f, 0x30, 0x38, 0x46],
  "-N or -X": [0x2a, 0x31, 0x32, 0x39, 0x47],
  "-l": [0x3c],
  "-L": [0x3d],
  "-T": [0x41],
  "-Q": [0x4b],
  "--set-fec": [0x51],
};

/** Several options begin by asking for the names of a set. */
const GET_STRINGS = 0x1b;
const COUNT_STRINGS = 0x37;
const STRING_SETS: Readonly<Record<number, string>> = {
  0: "-t",
  1: "-S",
  2: "--show-priv-flags",
  4: "-k or -K",
};

/** Undefined for a request that a card refuses too. `read` gives the request's first bytes. */
export function optionOf(command: number, read: (bytes: number) => Uint8Array): string | undefined {
  if (command === GET_STRINGS) return STRING_SETS[getUint(read(8), 4, 4)];
  if (command === COUNT_STRINGS) {
    const sets = getUint(read(12), 8, 4);
    return Object.entries(STRING_SETS).find(([set]) => sets & 1 << Number(set))?.[1];
  }
  return Object.keys(COMMANDS).find((option) => COMMANDS[option].includes(command));
}
