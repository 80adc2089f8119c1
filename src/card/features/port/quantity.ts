/** A number with a unit, as people write one to a control. */

import { IcefsError, quote } from "../../../base/errors.ts";

export interface Quantity {
  readonly what: string;
  /** The unit of the result and of a bare number, as a message shows it. */
  readonly unit: string;
  /** By their spelling in lower case, and how each turns into `unit`. */
  readonly units: Readonly<Record<string, (value: number) => number>>;
  readonly min: number;
  readonly max: number;
  /** What else the control takes. */
  readonly otherwise?: string;
}

export const same = (value: number): number => value;

export const CELSIUS: Quantity = {
  what: "the temperature",
  unit: "degrees Celsius",
  units: { "c": same, "°c": same, "°": same, "degrees": same, "degreesc": same },
  min: -40,
  max: 127,
};

export function parseQuantity(text: string, quantity: Quantity): number {
  const { what, unit, units, min, max, otherwise } = quantity;
  const [, digits, suffix] = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(.*)$/.exec(
    text.replace(/\s/g, "").replace("\u2212", "-"),
  ) ?? [];
  const convert = suffix === "" ? same : Object.hasOwn(units, suffix) ? units[suffix] : undefined;
  const value = convert?.(Number(digits)) ?? NaN;
  if (value >= min && value <= max) return value + 0;
  throw new IcefsError(
    "EINVAL",
    `${what} cannot be ${quote(text)}: write ${min} to ${max} (${unit})` +
      (otherwise ? `, ${otherwise}` : ""),
  );
}
