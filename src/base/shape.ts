/** Checks of what a library's caller passes, whom no compiler may have held to the types. */

import { quote, UsageError } from "./errors.ts";

/** A type as it is at run time. */
export interface Shape {
  /** As it follows "must be". */
  readonly name: string;
  readonly fits: (value: unknown) => boolean;
}

/** A row for each option, so that an option without one does not compile. */
export type Shapes<Options> = Readonly<Record<keyof Options, Shape>>;

/** Not `instanceof`, which fails for what a test runner made in a context of its own. */
function classOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

const isText = (value: unknown): boolean => typeof value === "string";

export const IS = {
  text: { name: "a string", fits: isText },
  number: { name: "a number", fits: (value) => typeof value === "number" },
  boolean: { name: "true or false", fits: (value) => typeof value === "boolean" },
  function: { name: "a function", fits: (value) => typeof value === "function" },
  bytes: { name: "a Uint8Array", fits: (value) => classOf(value) === "Uint8Array" },
  textList: {
    name: "an array of strings",
    fits: (value) => Array.isArray(value) && value.every(isText),
  },
  textRecord: {
    name: "an object whose values are strings",
    fits: (value) => classOf(value) === "Object" && Object.values(value as object).every(isText),
  },
} as const satisfies Record<string, Shape>;

/** A string stands for itself, as in `either(IS.number, "off")`. */
export function either(...choices: (Shape | string)[]): Shape {
  return {
    name: choices.map((c) => typeof c === "string" ? quote(c) : c.name).join(" or "),
    fits: (value) => choices.some((c) => typeof c === "string" ? c === value : c.fits(value)),
  };
}

function describe(value: unknown): string {
  if (typeof value === "string") return `the string ${quote(value)}`;
  if (typeof value === "number") return `the number ${value}`;
  if (value === null || value === undefined || typeof value === "boolean") return String(value);
  const odd = classOf(value) === "Object" && Object.entries(value).find(([, v]) => !isText(v));
  if (odd && typeof odd[1] !== "object") return `one with ${describe(odd[1])} for ${quote(odd[0])}`;
  return `${/^[AEIO]/.test(classOf(value)) ? "an" : "a"} ${classOf(value)}`;
}

export function checkShape(what: string, value: unknown, shape: Shape): void {
  if (shape.fits(value)) return;
  throw new UsageError(`${what} must be ${shape.name}, not ${describe(value)}`);
}

/** Refuses unknown keys and wrong types. An option that is `undefined` counts as left out. */
export function checkShapes<Options>(options: Options, shapes: Shapes<Options>): void {
  checkShape("the options", options, { name: "an object", fits: (o) => classOf(o) === "Object" });
  const known = Object.keys(shapes);
  const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");
  for (const [name, value] of Object.entries(options as object)) {
    if (!known.includes(name)) {
      const meant = known.find((candidate) => plain(candidate) === plain(name));
      throw new UsageError(`an option cannot be ${quote(name)}: use ${meant ?? known.join(", ")}`);
    }
    if (value !== undefined) checkShape(`the option ${name}`, value, shapes[name as keyof Options]);
  }
}
