/** Calls that the kernel carries out, unless they are about our /sys, interfaces or module. */

import type { Call } from "./call.ts";
import { NUMBER } from "./syscalls.ts";

export const HOST_CALL = Deno.build.arch === "aarch64"
  ? { statfs: 43, fstatfs: 44, delete_module: 106 }
  : { statfs: 137, fstatfs: 138, delete_module: 176 };

/** Each with the ranges of its arguments. */
export const HOST_CALLS: readonly [
  call: number,
  ...ranges: [argument: number, min: number, max: number][],
][] = [
  [HOST_CALL.statfs],
  [HOST_CALL.fstatfs],
  [HOST_CALL.delete_module],
  // SIOCGIFFLAGS to SIOCGIFINDEX, and the two for time stamps.
  [NUMBER.ioctl, [1, 0x8913, 0x8933]],
  [NUMBER.ioctl, [1, 0x89b0, 0x89b1]],
];

export function isHostCall(call: Call): boolean {
  return HOST_CALLS.some(([number, ...ranges]) =>
    call.number === number &&
    ranges.every(([argument, min, max]) => call.int(argument) >= min && call.int(argument) <= max)
  );
}
