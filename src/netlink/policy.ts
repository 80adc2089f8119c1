/** What a command's attributes may hold: checked as the kernel does, and told to clients that ask. */

import { getUint } from "../base/bytes.ts";
import { type Code, ExtackError } from "../base/errors.ts";
import { attribute, Attributes, nested, uintAttribute } from "./messages.ts";

export type Rule =
  | { readonly kind: "flag" | "binary" }
  | { readonly kind: "uint"; readonly bytes: Width; readonly min?: number; readonly max?: number }
  | { readonly kind: "string"; readonly maxLength?: number }
  | { readonly kind: "bitfield"; readonly mask: number }
  | { readonly kind: "nested"; readonly policy: Policy };
type Width = 1 | 2 | 4 | 8;

/** By attribute number. */
export type Policy = Readonly<Record<number, Rule>>;

/** For a command that does not look at its attributes. */
export const IGNORED: Policy = {};

/** A command for one object, or as a dump. */
export interface Form {
  readonly policy: Policy;
  /** Whether unknown attributes and overlong numbers are refused. */
  readonly strict?: boolean;
}

export interface Command {
  readonly one?: Form;
  readonly dump?: Form;
  readonly needsAdmin?: boolean;
}

const TOLD = { TYPE: 1, MIN: 4, MAX: 5, MAX_LENGTH: 7, POLICY: 8, LAST_TYPE: 9, MASK: 10 } as const;
const TYPE = { flag: 1, binary: 10, string: 12, nested: 13, bitfield: 15 } as const;
const UINT_TYPE = { 1: 2, 2: 3, 4: 4, 8: 5 } as const;

function lastType(policy: Policy): number {
  return Math.max(...Object.keys(policy).map(Number));
}

function invalid(code: Code): ExtackError {
  return new ExtackError(code, "Attribute failed policy validation");
}

function check(rule: Rule, data: Uint8Array, strict: boolean): void {
  switch (rule.kind) {
    case "flag":
      if (data.length > 0) throw invalid("ERANGE");
      return;
    case "uint": {
      const { bytes, min = 0, max = Infinity } = rule;
      if (strict && data.length !== bytes) {
        throw new ExtackError("EINVAL", "invalid attribute length");
      }
      if (data.length < bytes) throw invalid("ERANGE");
      const value = getUint(data, 0, bytes);
      if (value < min || value > max) throw new ExtackError("ERANGE", "integer out of range");
      return;
    }
    case "string": {
      const room = (rule.maxLength ?? Infinity) + 1;
      if (!data.subarray(0, room).includes(0)) throw invalid("EINVAL");
      if (data.length > room) throw invalid("ERANGE");
      return;
    }
    case "bitfield": {
      if (data.length !== 8) throw invalid("ERANGE");
      const [value, selector] = [getUint(data, 0, 4), getUint(data, 4, 4)];
      if (selector & ~rule.mask || value & ~selector) throw invalid("EINVAL");
      return;
    }
    case "nested":
      parseAttributes(data, { policy: rule.policy, strict });
  }
}

/** Throws what the kernel answers to attributes that the form does not allow. */
export function parseAttributes(bytes: Uint8Array, { policy, strict = false }: Form): Attributes {
  if (policy === IGNORED) return new Attributes(bytes.subarray(0, 0));
  const attributes = new Attributes(bytes);
  for (const { type, data } of attributes.all) {
    if (policy[type]) check(policy[type], data, strict);
    else if (strict) {
      const known = type > 0 && type < lastType(policy);
      throw new ExtackError("EINVAL", known ? "Unsupported attribute" : "Unknown attribute type");
    }
  }
  return attributes;
}

/** Each policy, followed by those nested in it. A client knows them by their place in this list. */
export function listPolicies(policies: readonly Policy[]): Policy[] {
  const withNested = (policy: Policy): Policy[] => [
    policy,
    ...Object.values(policy).flatMap((rule) => "policy" in rule ? withNested(rule.policy) : []),
  ];
  return [...new Set(policies.flatMap(withNested))];
}

function limitsOf(rule: Rule, all: readonly Policy[]): Uint8Array[] {
  switch (rule.kind) {
    case "uint": {
      const allOnes = new Uint8Array(8).fill(0xff, 0, rule.bytes);
      return [
        uintAttribute(TOLD.MIN, 8, rule.min ?? 0),
        rule.max ? uintAttribute(TOLD.MAX, 8, rule.max) : attribute(TOLD.MAX, allOnes),
      ];
    }
    case "string":
      return rule.maxLength ? [uintAttribute(TOLD.MAX_LENGTH, 4, rule.maxLength)] : [];
    case "bitfield":
      return [uintAttribute(TOLD.MASK, 4, rule.mask)];
    case "nested":
      return [
        uintAttribute(TOLD.POLICY, 4, all.indexOf(rule.policy)),
        uintAttribute(TOLD.LAST_TYPE, 4, lastType(rule.policy)),
      ];
    default:
      return [];
  }
}

/** One attribute for each rule of a list of policies. */
export function encodePolicies(all: readonly Policy[]): Uint8Array[] {
  return all.flatMap((policy, index) =>
    Object.entries(policy).map(([number, rule]) => {
      const type = rule.kind === "uint" ? UINT_TYPE[rule.bytes] : TYPE[rule.kind];
      const told = [...limitsOf(rule, all), uintAttribute(TOLD.TYPE, 4, type)];
      return nested(index, nested(Number(number), ...told));
    })
  );
}
