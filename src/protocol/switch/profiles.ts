/** Profiles, which say what words of a frame flow director compares and RSS hashes. */

import { Layout } from "../../base/layout.ts";

/** Leads from a kind of packet and a group of VSIs to a profile. A bit of the key has two halves. */
export const TCAM_ENTRY = new Layout(13, {
  flagsIfZero: [2, 2],
  packetGroupIfZero: [4, 1],
  vsiGroupIfZero: [5, 2],
  flagsIfOne: [7, 2],
  packetGroupIfOne: [9, 1],
  vsiGroupIfOne: [10, 2],
  profile: [12, 1],
});

/** For each profile, these have a byte for each word of its field vector, four to a register. */
export const FIELD_REGISTER = {
  /** Whether flow director compares the word. */
  GLQF_FDINSET: 0x412000,
  /** The word of a filter's dummy packet that has its value. */
  GLQF_FDSWAP: 0x413000,
  /** The word with which a symmetric hash combines it. */
  GLQF_HSYMM: 0x40f000,
} as const;
export const FIELD_REGISTER_STRIDE = 512;
export const FIELD_CHOICE = { INDEX: 0x1f, VALID: 0x80 } as const;

/** For each profile, a `SEL` has a bit for each mask that applies. */
export const MASK_REGISTER = {
  GLQF_HMASK: 0x40fc00,
  GLQF_HMASK_SEL: 0x410000,
  GLQF_FDMASK_SEL: 0x410400,
  GLQF_FDMASK: 0x410800,
} as const;
export const MASKS = 32;
/** A mask's register has the word's index, and above it the bits that count. */
export const MASK_SHIFT = 16;
