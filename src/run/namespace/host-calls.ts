/** Calls that the kernel carries out, unless they are about our /sys, interfaces or module. */

import { type Call, numberOf } from "./call.ts";
import { NUMBER } from "./syscalls.ts";

export type Range = [argument: number, min: number, max: number];

/** Each with the ranges of its arguments. */
export const HOST_CALLS: readonly [call: number, ...ranges: Range[]][] = [
  [NUMBER.statfs],
  [NUMBER.fstatfs],
  [NUMBER.delete_module],
  // SIOCGIFFLAGS to SIOCGIFINDEX, and the two for time stamps.
  [numberOf("ioctl"), [1, 0x8913, 0x8933]],
  [numberOf("ioctl"), [1, 0x89b0, 0x89b1]],
];

export function isHostCall(call: Call): boolean {
  return HOST_CALLS.some(([number, ...ranges]) =>
    call.number === number &&
    ranges.every(([argument, min, max]) => call.int(argument) >= min && call.int(argument) <= max)
  );
}
